// Step 2 of robust: on the labelled items alone, the true class is regressed on terms made of the votes.
// The prior is a mixture of normals, one for each spread of the minor terms. The fitted prior then weighs the draws.
functions {
#include include/classes.stan
}
data {
#include include/terms.stan
  matrix[P, C] gold;  // how many items of each pattern have each label
}
parameters {
  vector[T] z;
}
transformed parameters {
  vector[S] by_spread;
  for (s in 1:S) {
    vector[T] b = centre[s] + root[s] * z;
    by_spread[s] = log_weight[s] + normal_lpdf(b | location, scale[s]) + sum(gold .* log_shares(terms * b, P, C));
  }
}
model {
  target += log_sum_exp(by_spread);
}
generated quantities {
#include include/coefficients.stan
}
