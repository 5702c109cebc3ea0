// regression.stan where people disagree: the truth is hidden on the labelled items too. Each rater errs given the
// truth, about as often as the others do.
functions {
#include include/classes.stan
}
data {
#include include/terms.stan
  int<lower=1> R;  // raters
  vector<lower=0>[P] size;
  matrix[P, R * C] labels;  // how often each rater gave each label, label after label
  matrix[C, C] distance;  // of a label from the truth
  vector[2] care_prior;
  real<lower=0> confusion_scale;
  real<lower=0> care_scale;
  real<lower=0> lean_scale;
}
parameters {
  vector[T] z;
  real care;  // by how much a step from the truth lowers a label's log odds
  matrix[C, C] confusion;  // what all raters add to that, by truth and label
  vector[R] own_care;
  matrix[R, C] own_lean;  // towards each label
}
transformed parameters {
  vector[S] by_spread;
  {
    matrix[P, C] given_truth;  // the log likelihood of a pattern's labels
    for (c in 1:C) {
      matrix[R, C] lean = own_lean + rep_matrix(confusion[c], R) - (care + own_care) * distance[c];
      given_truth[:, c] = labels * to_vector(lean - rep_matrix(log_row_sums(lean), C));
    }
    for (s in 1:S) {
      vector[T] b = centre[s] + root[s] * z;
      matrix[P, C] joint = log_shares(terms * b, P, C) + given_truth;
      by_spread[s] = log_weight[s] + normal_lpdf(b | location, scale[s]) + dot_product(size, log_row_sums(joint));
    }
  }
}
model {
  target += log_sum_exp(by_spread);
  care ~ normal(care_prior[1], care_prior[2]);
  to_vector(confusion) ~ normal(0, confusion_scale);
  own_care ~ normal(0, care_scale);
  to_vector(own_lean) ~ normal(0, lean_scale);
}
generated quantities {
#include include/coefficients.stan
}
