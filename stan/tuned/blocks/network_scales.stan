  real alpha = alpha_raw - log1m(sum(noise_raw));       // log odds of being neighbours at distance 0
  real kappa = sum(exp(roughness_raw - 2 * sigma_raw)); // how fast that chance decays
  real sigma_eps = y_scale * exp(sigma_raw + log_inv_logit(alpha_raw) / 2); // sd of the shared part
  real sigma_mu = sigma_eps * exp(-alpha / 2);          // sd of the independent part
  real sigma = hypot(sigma_eps, sigma_mu);              // sd of the whole effect
  vector[noise_unknown] sigma_y = sigma_eps * exp(-alpha_raw / 2) * sqrt(noise_raw);
