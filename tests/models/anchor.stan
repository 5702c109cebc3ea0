// Stage 2 of robust for yes and no, under the wide priors alone, with each spread's details not centred.
data {
  int P;
  int D;
  matrix[P, D] terms;
  vector[P] yes;
  vector[P] size;
  vector[D] location;
  int S;
  array[S] vector[D] scales;
  vector[S] chances;
}
parameters {
  vector[D] standard;
}
transformed parameters {
  vector[S] joint;
  for (s in 1:S) {
    vector[P] odds = terms * (location + scales[s] .* standard);
    joint[s] = log(chances[s]) + dot_product(yes, odds) - dot_product(size, log1p_exp(odds));
  }
}
model {
  standard ~ std_normal();
  target += log_sum_exp(joint);
}
