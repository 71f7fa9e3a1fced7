  array[3] real prior_sigma;
  array[3] real prior_phi;
  real<lower=0, upper=1> phi_max;                 // where the prior of phi is cut off
  int<lower=0, upper=N> N_spectrum;               // N for the PC prior, which needs them; else 0
  vector<lower=0>[N_spectrum] prior_spectrum;     // eigenvalues of the covariance of u
