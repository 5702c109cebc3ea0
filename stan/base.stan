// Zhang and Martinez, section 3.2: independent verdicts, and error rates below one half.
functions {
#include include/functions.stan
}
data {
#include include/patterns.stan
  vector<lower=0>[2] fpr_prior;
  vector<lower=0>[2] fnr_prior;
}
parameters {
  vector[K] beta;
  vector<lower=0, upper=0.5>[J] fpr;
  vector<lower=0, upper=0.5>[J] fnr;
}
model {
  vector[M] if_no = independent_verdicts(yes, no, fpr[judge]);
  vector[M] if_yes = independent_verdicts(no, yes, fnr[judge]);
#include include/hidden_state.stan
  fpr ~ beta(fpr_prior[1], fpr_prior[2]);
  fnr ~ beta(fnr_prior[1], fnr_prior[2]);
}
