  real sigma_raw = exp(log_sigma_raw);
  real rest_raw = y_scale * sigma_raw * sqrt(1 - share_raw);
  real sigma_mu = rest_raw * sqrt(1 - sum(noise_raw));               // sd of the independent layer
  real sigma_eps = y_scale * sigma_raw * sqrt(share_raw) * unit_raw; // scale of the spatial layer
  vector[noise_unknown] sigma_y = rest_raw * sqrt(noise_raw);
