// Step 1 of robust: the class that the judges perceive. A judge's repeats are correlated (Dirichlet-multinomial),
// and its errors may change with difficulty. Only the mode is used.
data {
#include include/cells.stan
  int<lower=2> C;  // classes
  matrix[M, C] votes;
  vector<lower=0>[M] say;  // below 1 for a judge that has near-duplicates
  vector[M] h;  // standardised difficulty
  int<lower=0, upper=1> hard;  // whether there is any
  vector<lower=0>[P] size;
  int<lower=1> K;
  matrix[P, K] X;
  row_vector[C * C] expected;  // the prior's centre for a row of lean
}
parameters {
  matrix[K, C] beta;
  matrix[J, C * C] lean;  // log odds of each verdict, class after class
  vector[J] log_concentration;
  vector[J * hard] slope;  // how fast the right verdict's log odds fall with difficulty
}
model {
  vector[C] ones = rep_vector(1, C);
  vector[M] concentration = exp(log_concentration)[judge];
  vector[M] harder = rep_vector(0, M);
  if (hard) {
    harder = slope[judge] .* h;
  }
  matrix[P, C] prior_odds = X * beta;
  matrix[P, C] joint;
  for (c in 1:C) {
    matrix[M, C] odds = exp(lean[judge, (c - 1) * C + 1:c * C] - harder * one_hot_row_vector(C, c));
    matrix[M, C] alpha = diag_pre_multiply(concentration ./ (odds * ones), odds);
    vector[M] fit = say .* ((lgamma(alpha + votes) - lgamma(alpha)) * ones
                            + lgamma(concentration) - lgamma(concentration + votes * ones));
    joint[:, c] = prior_odds[:, c] + to_matrix(fit[cell], P, J) * rep_vector(1, J);
  }
  vector[P] total = joint[:, 1];
  for (c in 2:C) {
    total += log1p_exp(joint[:, c] - total);
  }
  target += dot_product(size, total - log(exp(prior_odds) * ones));
  to_vector(beta) ~ normal(0, 1.1);
  to_vector(lean) ~ normal(to_vector(rep_matrix(expected, J)), 1.1);
  log_concentration ~ normal(0, 1.5);
  slope ~ normal(0.3, 1);
}
