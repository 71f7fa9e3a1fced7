#include blocks/layer_priors.stan
  real<lower=0> unit_raw;                         // the sigma_eps that gives effects near 1
