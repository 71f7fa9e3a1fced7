  sigma_y ~ noise_prior(prior_sigma_y);
  target += noise_split_log_det(sigma_mu, sigma_y, noise_raw);
  vector[N] w = response_precision(is_observed, v, sigma_y, sigma_mu);
