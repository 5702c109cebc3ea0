// Zhang and Martinez, extension 2: gold anchors the classes, so error rates may pass one half.
// The weight W is already in the counts of gold items.
functions {
#include include/functions.stan
}
data {
#include include/patterns.stan
#include include/difficulty.stan
  int<lower=0, upper=J> S;  // slopes: J where difficulty is given, else 0
}
parameters {
  vector[K] beta;
  vector[J] fpr_level;
  vector[J] fnr_level;
  vector<lower=0>[S] fpr_slope;
  vector<lower=0>[S] fnr_slope;
}
model {
  vector[J] g0 = S ? fpr_slope : rep_vector(0, J);
  vector[J] g1 = S ? fnr_slope : rep_vector(0, J);
  vector[M] if_no = independent_logit_verdicts(yes, no, fpr_level[judge] + g0[judge] .* h);
  vector[M] if_yes = independent_logit_verdicts(no, yes, fnr_level[judge] + g1[judge] .* h);
#include include/hidden_state.stan
  target += normal_lpdf(fpr_level + g0 * h_origin | level_prior[1], level_prior[2]);
  target += normal_lpdf(fnr_level + g1 * h_origin | level_prior[1], level_prior[2]);
  fpr_slope ~ lognormal(slope_prior[1], slope_prior[2]);
  fnr_slope ~ lognormal(slope_prior[1], slope_prior[2]);
}
