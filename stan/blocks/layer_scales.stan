  real sigma_mu = y_scale * sigma_raw * sqrt(1 - share_raw);        // sd of the independent layer
  real sigma_eps = y_scale * sigma_raw * sqrt(share_raw) * unit_raw; // scale of the spatial layer
  vector[noise_unknown] sigma_y = y_scale * sigma_y_raw;
