// Items that look alike are one pattern. A cell is one judge's count of verdicts, at one difficulty.
int<lower=1> J;  // judges
int<lower=1> P;  // patterns
int<lower=1> M;  // distinct cells
array[M] int<lower=1, upper=J> judge;
vector<lower=0>[M] yes;
vector<lower=0>[M] no;
array[P * J] int<lower=1, upper=M> cell;  // the cells of every pattern, judge after judge
vector<lower=0>[M] cell_weight;

// How many items of each pattern have no gold, or gold of either class.
vector<lower=0>[P] unlabelled;
vector<lower=0>[P] gold_no;
vector<lower=0>[P] gold_yes;

// The regression of the hidden state, on standardised columns; the first is the intercept.
int<lower=1> K;
matrix[P, K] X;
matrix[K, K] prior_units;  // from standardised coefficients to the units of their priors
vector[K] beta_location;
vector<lower=0>[K] beta_scale;
