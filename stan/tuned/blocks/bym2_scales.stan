  real sigma_raw = exp(log_sigma_raw);
  real effect_raw = 1 - (1 - phi_raw) * sum(noise_raw);
  real sigma = y_scale * sigma_raw * sqrt(effect_raw); // sd of the whole area effect
  real phi = phi_max * phi_raw / effect_raw;      // spatial share of its variance
  real sigma_eps = sigma * sqrt(phi);             // sd of its spatial part
  real sigma_mu = sigma * sqrt(1 - phi);          // sd of its independent part
  vector[noise_unknown] sigma_y = y_scale * sigma_raw * sqrt((1 - phi_raw) * noise_raw);
