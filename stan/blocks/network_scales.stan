  real alpha = 2 * (spatial_raw - independent_raw)
               - log1m(sum(noise_raw));                 // log odds of being neighbours at distance 0
  real kappa = sum(exp(roughness_raw - 2 * spatial_raw)); // how fast that chance decays
  real sigma_eps = y_scale * exp(spatial_raw);          // sd of the shared part of an effect
  real sigma_mu = sigma_eps * exp(-alpha / 2);          // sd of its independent part
  real sigma = hypot(sigma_eps, sigma_mu);              // sd of the whole effect
  vector[noise_unknown] sigma_y = y_scale * exp(independent_raw) * sqrt(noise_raw);
