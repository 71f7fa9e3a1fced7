// SD: nnsd.stan with gamma = 0, so that the latent space alone decides who is a neighbour.
functions {
#include blocks/network_functions.stan
}
data {
#include blocks/network_data.stan
#include blocks/latent_data.stan
  matrix<lower=0>[N, N] distance;                 // d1; about 1 across a border
}
transformed data {
  int spaces = 1;
  real gamma = 0;
#include blocks/all_pairs.stan
}
parameters {
#include blocks/network_parameters.stan
#include blocks/latent_parameters.stan
}
transformed parameters {
#include blocks/network_scales.stan
#include blocks/latent_positions.stan
}
model {
#include blocks/network_priors.stan
#include blocks/latent_priors.stan

  vector[pairs] p = neighbour_probability(alpha, gamma, kappa, d1, latent_pair_distances(z, ends));
#include blocks/all_pairs_likelihood.stan
}
generated quantities {
#include blocks/latent_outputs.stan
#include blocks/all_pairs_outputs.stan
}
