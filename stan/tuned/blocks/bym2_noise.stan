  target += log_sigma_raw;                        // Jacobian from the *_raw parameters
  if (noise_unknown) {
    sigma_y ~ noise_prior(prior_sigma_y);
    target += log_sigma_raw + 0.5 * log1m(phi_raw)
              - 1.5 * log_share(effect_raw) - 0.5 * log_share(noise_raw[1]);
  }
  vector[N] w = response_precision(is_observed, v, sigma_y, sigma_mu);
