// Stage 2 of robust where people disagree: the truth is hidden on the labelled items too. It is regressed on the
// terms, and each rater errs given the truth, about as often as the others do.
data {
  int<lower=2> C;  // classes
  int<lower=1> P;  // patterns of labelled items
  int<lower=1> T;  // terms
  int<lower=1> R;  // raters
  vector<lower=0>[P] size;
  matrix[P * (C - 1), T] terms;  // class after class, in log odds against the first
  matrix[P, R * C] labels;  // how often each rater gave each label, label after label
  vector[T] location;
  vector<lower=0>[T] scale;
  matrix[C, C] distance;  // of a label from the truth
  vector[2] care_prior;
  real<lower=0> confusion_scale;
  real<lower=0> care_scale;
  real<lower=0> lean_scale;
}
parameters {
  vector[T] beta;
  real care;  // by how much a step from the truth lowers a label's log odds
  matrix[C, C] confusion;  // what all raters add to that, by truth and label
  vector[R] own_care;
  matrix[R, C] own_lean;  // towards each label
}
model {
  matrix[P, C] odds = append_col(rep_vector(0, P), to_matrix(terms * beta, P, C - 1));
  vector[C] ones = rep_vector(1, C);
  matrix[P, C] joint;
  for (c in 1:C) {
    matrix[R, C] lean = own_lean + rep_matrix(confusion[c], R) - (care + own_care) * distance[c];
    joint[:, c] = odds[:, c] + labels * to_vector(lean - rep_matrix(log(exp(lean) * ones), C));
  }
  vector[P] total = joint[:, 1];
  for (c in 2:C) {
    total += log1p_exp(joint[:, c] - total);
  }
  target += dot_product(size, total - log(exp(odds) * ones));
  beta ~ normal(location, scale);
  care ~ normal(care_prior[1], care_prior[2]);
  to_vector(confusion) ~ normal(0, confusion_scale);
  own_care ~ normal(0, care_scale);
  to_vector(own_lean) ~ normal(0, lean_scale);
}
