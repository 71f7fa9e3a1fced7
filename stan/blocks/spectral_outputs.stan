  vector[P] beta = beta_given_rng(
      y_rotated, inv(square(sigma_eps) * spectrum + square(sigma_mu) + square(sigma_y[1])),
      X_rotated, beta_mean, beta_precision);
