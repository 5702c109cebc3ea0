#include include/cells.stan
vector<lower=0>[M] yes;
vector<lower=0>[M] no;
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
