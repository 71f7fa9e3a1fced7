  // NUTS moves the logs of what the data measure separately: the two layers' sds,
  // and how fast the variance of a difference in effects grows with distance.
  real<multiplier=4 / sqrt(N)> spatial_raw;
  real<offset=-1, multiplier=4 / sqrt(N)> independent_raw;
  vector<offset=-1, multiplier=4 / sqrt(N)>[spaces] roughness_raw;
  vector<lower=0, upper=1>[noise_unknown] noise_raw; // sigma_y^2 / (sigma_y^2 + sigma_mu^2)
