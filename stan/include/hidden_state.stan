// Sums the hidden state out, given each cell's log likelihood if the truth is no, and if it is yes.
vector[P] prior_odds = X * beta;
vector[M] evidence = if_yes - if_no;
vector[P] odds = prior_odds + to_matrix(evidence[cell], P, J) * rep_vector(1, J);
target += dot_product(cell_weight, if_no) + dot_product(unlabelled, log1p_exp(odds))
          + dot_product(gold_yes, odds) - dot_product(unlabelled + gold_no + gold_yes, log1p_exp(prior_odds));
target += normal_lpdf(prior_units * beta | beta_location, beta_scale);
