  // Here y and v are a normal approximation to each area's likelihood. Like
  // beta_start and beta_spread, they guide the sampler and leave the model alone.
#include blocks/gaussian_data.stan
  array[N] int<lower=0> count;                    // 0 where missing
  vector[P] beta_start;
  matrix[P, P] beta_spread;
  int<lower=1> J;
  matrix[J, 2] hermite;                           // quadrature for log_lik
#include blocks/field_data.stan
