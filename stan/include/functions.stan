// Log likelihoods of cells, up to the binomial coefficient, which no parameter touches.
vector independent_verdicts(vector wrong, vector right, vector error) {
  return wrong .* log(error) + right .* log1m(error);
}

vector independent_logit_verdicts(vector wrong, vector right, vector logit_error) {
  return wrong .* logit_error - (wrong + right) .* log1p_exp(logit_error);
}

vector correlated_verdicts(vector wrong, vector right, vector error, vector concentration) {
  vector[rows(error)] a = error .* concentration;
  vector[rows(error)] b = concentration - a;
  return lgamma(a + wrong) - lgamma(a) + lgamma(b + right) - lgamma(b)
         + lgamma(concentration) - lgamma(concentration + wrong + right);
}
