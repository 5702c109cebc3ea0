// The coefficients, under a spread that is drawn from its posterior.
vector[T] beta;
{
  int s = categorical_logit_rng(by_spread);
  beta = centre[s] + root[s] * z;
}
