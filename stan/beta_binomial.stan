// A judge's repeats on one item are correlated. Only FPR + FNR < 1 tells the classes apart.
functions {
#include include/functions.stan
}
data {
#include include/patterns.stan
  vector<lower=0>[2] fpr_prior;
  vector<lower=0>[2] fnr_prior;
  vector[2] concentration_prior;
}
parameters {
  vector[K] beta;
  vector<lower=0, upper=1>[J] fpr;
  vector<lower=0, upper=1 - fpr>[J] fnr;
  vector<lower=0>[J] concentration;  // repeats correlate by 1 / (1 + concentration)
}
model {
  vector[M] if_no = correlated_verdicts(yes, no, fpr[judge], concentration[judge]);
  vector[M] if_yes = correlated_verdicts(no, yes, fnr[judge], concentration[judge]);
#include include/hidden_state.stan
  fpr ~ beta(fpr_prior[1], fpr_prior[2]);
  fnr ~ beta(fnr_prior[1], fnr_prior[2]);
  concentration ~ lognormal(concentration_prior[1], concentration_prior[2]);
}
