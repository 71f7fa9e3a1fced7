  // The data fix the sum of the two layers' variances far better than either
  // one, so NUTS moves a total and a share. The priors stay on the two scales.
  real<multiplier=4 / sqrt(N)> log_sigma_raw;
  real<lower=0, upper=1> share_raw;
  vector<lower=0, upper=1>[noise_unknown] noise_raw; // sigma_y^2 / (sigma_y^2 + sigma_mu^2)
