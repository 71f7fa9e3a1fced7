  vector[P] beta;
  {
#include blocks/spectral_terms.stan
    beta = beta_given_rng(completed, precision, X_rotated, beta_mean, beta_precision);
  }
