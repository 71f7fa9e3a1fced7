  alpha ~ normal(prior_alpha[1], prior_alpha[2]);
  kappa ~ scale_prior(prior_kappa);
  sigma ~ scale_prior(prior_sigma);
  sigma_y ~ noise_prior(prior_sigma_y);
  target += log(sigma * kappa);                   // Jacobian from the *_raw parameters
  vector[N] w = response_precision(is_observed, v, sigma_y, sigma_mu);
