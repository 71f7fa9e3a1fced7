  // The data fix the sum of the two layers' variances far better than either
  // one, so NUTS moves a total and a share. The priors stay on the two scales.
  real<lower=0> sigma_raw;
  real<lower=0, upper=1> share_raw;
  vector<lower=0>[noise_unknown] sigma_y_raw;
