  real<lower=0> sigma_raw;                        // sigma, in units of y_scale
  real<lower=0, upper=phi_max> phi;               // spatial share of the effect's variance
  vector<lower=0>[noise_unknown] sigma_y_raw;
