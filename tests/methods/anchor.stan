// Stage 2 of robust: the true class of the gold items, regressed on what the judges said about them.
// Unlabelled items take no part, so they cannot drown the labels.
data {
  int<lower=0> P;  // patterns among the gold items
  int<lower=2> C;  // classes
  matrix[P, C - 1] gold;  // how many items of each pattern have each class but the first
  vector[P] size;
  int<lower=1> D;  // terms
  matrix[P * (C - 1), D] terms;  // in log odds against the first class, class after class
  vector[D] location;
  vector<lower=0>[D] scale;
  vector<lower=0, upper=1>[D] pooled;  // 1 for the terms whose scales rise and fall together
  vector<lower=0>[D] upper_tail;  // how much heavier than a normal's each tail of the prior is
  vector<lower=0>[D] lower_tail;
}
parameters {
  vector[D] standard;
  real log_spread;
}
model {
  standard ~ std_normal();
  log_spread ~ normal(0, 0.9);
  if (P > 0) {
    vector[D] stretched = (exp(upper_tail .* standard) - exp(-lower_tail .* standard)) ./ (upper_tail + lower_tail);
    vector[D] coefficients = location + scale .* exp(log_spread * pooled) .* stretched;
    matrix[P, C - 1] odds = to_matrix(terms * coefficients, P, C - 1);
    vector[P] total = log1p_exp(odds[:, 1]);
    for (c in 2:C - 1) {
      total += log1p_exp(odds[:, c] - total);
    }
    target += dot_product(to_vector(gold), to_vector(odds)) - dot_product(size, total);
  }
}
