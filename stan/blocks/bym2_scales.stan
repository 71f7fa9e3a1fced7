  real sigma = y_scale * sigma_raw;               // sd of the whole area effect
  real sigma_eps = sigma * sqrt(phi);             // sd of its spatial part
  real sigma_mu = sigma * sqrt(1 - phi);          // sd of its independent part
  vector[noise_unknown] sigma_y = y_scale * sigma_y_raw;
