// NN: nnsd.stan with gamma = 1, so that geography alone decides who is a neighbour.
functions {
#include blocks/network_functions.stan
}
data {
#include blocks/network_data.stan
  matrix<lower=0>[N, N] distance;                 // d1; about 1 across a border
}
transformed data {
  int spaces = 1;
#include blocks/no_latent_space.stan
#include blocks/all_pairs.stan
}
parameters {
#include blocks/network_parameters.stan
}
transformed parameters {
#include blocks/network_scales.stan
}
model {
#include blocks/network_priors.stan

  vector[pairs] p = neighbour_probability(alpha, gamma, kappa, d1, latent_pair_distances(z, ends));
#include blocks/all_pairs_likelihood.stan
}
generated quantities {
#include blocks/all_pairs_outputs.stan
}
