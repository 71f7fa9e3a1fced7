  // The multiplier is near the posterior sd, which keeps warm-up's first steps long.
  real<multiplier=4 / sqrt(N)> log_sigma_raw;     // of sigma / y_scale, with any unknown noise added
  real<lower=0, upper=1> phi_raw;                 // the spatial share of that
  vector<lower=0, upper=1>[noise_unknown] noise_raw; // sigma_y^2 / (sigma_y^2 + sigma_mu^2)
