  sigma ~ scale_prior(prior_sigma);
  phi ~ mixing_prior(prior_phi, prior_spectrum);
  sigma_y ~ noise_prior(prior_sigma_y);
  vector[N] w = response_precision(is_observed, v, sigma_y, sigma_mu);
