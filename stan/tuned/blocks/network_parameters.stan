  // NUTS moves what the data measure separately: the log of the total sd, the log odds of
  // its shared part, and the log of how fast the variance of a difference grows with distance.
  real<multiplier=4 / sqrt(N)> sigma_raw;
  real<offset=1, multiplier=8 / sqrt(N)> alpha_raw;
  vector<offset=-1, multiplier=4 / sqrt(N)>[spaces] roughness_raw;
  vector<lower=0, upper=1>[noise_unknown] noise_raw; // sigma_y^2 / (sigma_y^2 + sigma_mu^2)
