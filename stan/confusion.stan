// Dawid and Skene: independent verdicts in any number of classes, and a full confusion matrix for each judge.
data {
  int<lower=1> P;  // patterns
  int<lower=1> J;  // judges
  int<lower=2> C;  // classes
  matrix[P, J * C] votes;  // judge after judge
  vector<lower=0>[P] unlabelled;
  matrix[P, C] gold;
  vector<lower=0>[C] shares_prior;
  array[C] vector<lower=0>[C] rates_prior;
}
parameters {
  simplex[C] shares;
  array[J * C] simplex[C] rates;  // of each verdict, for each true class, judge after judge
}
model {
  matrix[J * C, C] log_rates;
  for (j in 1:J) {
    for (c in 1:C) {
      rates[(j - 1) * C + c] ~ dirichlet(rates_prior[c]);
      log_rates[(j - 1) * C + 1:j * C, c] = log(rates[(j - 1) * C + c]);
    }
  }
  shares ~ dirichlet(shares_prior);
  matrix[P, C] joint = votes * log_rates + rep_matrix(log(shares)', P);
  vector[P] total = joint[:, 1];
  for (c in 2:C) {
    total += log1p_exp(joint[:, c] - total);
  }
  target += dot_product(unlabelled, total) + dot_product(to_vector(gold), to_vector(joint));
}
