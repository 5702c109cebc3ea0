int<lower=2> C;  // classes
int<lower=1> P;  // patterns of labelled items
int<lower=1> T;  // terms
matrix[P * (C - 1), T] terms;  // class after class, in log odds against the first

// The coefficients' normal prior, under each of S spreads.
int<lower=1> S;
vector[T] location;
array[S] vector<lower=0>[T] scale;

// Under spread s, the coefficients are centre[s] + root[s] * z. Any choice gives the same posterior; one near it
// makes z about standard normal under every spread, so that the sampler meets no funnel.
array[S] vector[T] centre;
array[S] matrix[T, T] root;
vector[S] log_weight;  // of the spread's prior chance, times the determinant of its root
