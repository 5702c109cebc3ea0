// The paper's heterogeneous model as one would first write it, vectorised over items. The yardstick of speed.py.
data {
  int N;
  matrix[N, 4] X;
  vector[N] k;
  vector[N] n;
  vector[N] h;
}
parameters {
  vector[4] beta;
  vector[2] level;
  vector<lower=0>[2] slope;
}
model {
  vector[N] fpr = 0.5 * inv_logit(level[1] + slope[1] * h);
  vector[N] fnr = 0.5 * inv_logit(level[2] + slope[2] * h);
  vector[N] if_no = k .* log(fpr) + (n - k) .* log1m(fpr);
  vector[N] if_yes = k .* log1m(fnr) + (n - k) .* log(fnr);
  vector[N] odds = X * beta;
  target += sum(if_no + log1p_exp(odds + if_yes - if_no) - log1p_exp(odds));
  beta ~ normal(0, 2);
  level ~ normal(-1.5, 1);
  slope ~ lognormal(0, 0.5);
}
