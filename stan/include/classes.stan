// log_sum_exp of each row, a column at a time, as a loop over the rows would be slow.
vector log_row_sums(matrix x) {
  vector[rows(x)] total = x[:, 1];
  for (c in 2:cols(x)) {
    total += log1p_exp(x[:, c] - total);
  }
  return total;
}

// Patterns x classes of log probabilities, from log odds against the first class, class after class.
matrix log_shares(vector odds, int P, int C) {
  matrix[P, C] all_odds = append_col(rep_vector(0, P), to_matrix(odds, P, C - 1));
  return all_odds - rep_matrix(log_row_sums(all_odds), C);
}
