  // NUTS moves the logs of what the data measure separately: the two layers' sds,
  // and how fast the variance of a difference in effects grows with distance.
  real<multiplier=0.5> spatial_raw;
  real<offset=-1, multiplier=0.5> independent_raw;
  vector<offset=-1, multiplier=0.5>[spaces] roughness_raw;
  vector<lower=0>[noise_unknown] sigma_y_raw;
