  real<lower=0> sigma_raw;                        // sigma / y_scale, with any unknown noise added
  real<lower=0, upper=1> phi_raw;                 // the spatial share of that
  vector<lower=0, upper=1>[noise_unknown] noise_raw; // sigma_y^2 / (sigma_y^2 + sigma_mu^2)
