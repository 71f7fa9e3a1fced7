#include blocks/gaussian_data.stan
  array[3] real prior_sigma;
  array[2] real prior_alpha;                      // normal: mean, sd
  array[3] real prior_kappa;
  array[2, N] int<lower=1, upper=N> nearest;      // each area, and the one nearest to it
  vector<lower=0>[N] nearest_distance;
