#include blocks/regression_data.stan
  vector[N] y;                                    // direct estimates; ignored where missing
  vector<lower=0>[N] v;                           // their sampling variances; 0 if unknown
  int<lower=0, upper=1> noise_unknown;            // 1 to estimate one sampling sd, sigma_y
  real<lower=0> y_scale;                          // residual sd; keeps *_raw parameters near 1
  array[3] real prior_sigma_y;
