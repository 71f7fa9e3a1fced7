  matrix[window_size * window_size, windows] covariances = window_covariances(
      square(sigma) * p, square(sigma_eps) + response_variance(w, is_observed, y_scale), cell, windows);
  matrix[P + 2, P + 1] gram
      = chained_gram(append_col(X, y - X * beta_mean), covariances, window, window_own);
  target += integrate_beta(gram[1:P + 1], gram[P + 2, 1], beta_precision);
