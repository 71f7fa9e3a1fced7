  if (noise_unknown) {
    sigma_y ~ noise_prior(prior_sigma_y);
    target += 5 * log(sigma_raw) + log1m(phi_raw) - 3 * log(sigma) - log(sigma_y[1]); // Jacobian
  }
  vector[N] w = response_precision(is_observed, v, sigma_y, sigma_mu);
