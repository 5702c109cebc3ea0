// Zhang and Martinez, extension 1: error rates rise with difficulty, and stay below one half.
functions {
#include include/functions.stan
}
data {
#include include/patterns.stan
#include include/difficulty.stan
}
parameters {
  vector[K] beta;
  vector[J] fpr_level;
  vector[J] fnr_level;
  vector<lower=0>[J] fpr_slope;
  vector<lower=0>[J] fnr_slope;
}
model {
  vector[M] if_no = independent_verdicts(yes, no, 0.5 * inv_logit(fpr_level[judge] + fpr_slope[judge] .* h));
  vector[M] if_yes = independent_verdicts(no, yes, 0.5 * inv_logit(fnr_level[judge] + fnr_slope[judge] .* h));
#include include/hidden_state.stan
  target += normal_lpdf(fpr_level + fpr_slope * h_origin | level_prior[1], level_prior[2]);
  target += normal_lpdf(fnr_level + fnr_slope * h_origin | level_prior[1], level_prior[2]);
  fpr_slope ~ lognormal(slope_prior[1], slope_prior[2]);
  fnr_slope ~ lognormal(slope_prior[1], slope_prior[2]);
}
