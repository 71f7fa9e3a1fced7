  {
#include blocks/spectral_terms.stan
    target += independent_marginal_lpdf(completed | precision, linspaced_int_array(N, 1, N),
                                        X_rotated, beta_mean, beta_precision);
  }
