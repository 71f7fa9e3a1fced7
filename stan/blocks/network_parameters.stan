  // NUTS moves the logs of what the data measure separately: the two layers' sds,
  // and how fast the variance of a difference in effects grows with distance.
  real<multiplier=4 / sqrt(N)> spatial_raw;
  real<offset=-1, multiplier=4 / sqrt(N)> independent_raw;
  vector<offset=-1, multiplier=4 / sqrt(N)>[spaces] roughness_raw;
  vector<lower=0>[noise_unknown] sigma_y_raw;
