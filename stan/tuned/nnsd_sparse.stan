// nnsd.stan for large maps: each small cluster of areas is conditioned on a few
// others, not on all, so that a gradient costs O(N).
functions {
#include blocks/network_functions.stan
#include functions/windows.stan
}
data {
#include blocks/network_data.stan
#include blocks/latent_data.stan
  array[2] real<lower=0> prior_gamma;             // beta: a, b
#include blocks/window_data.stan
}
transformed data {
  int spaces = 2;                                 // geographic and latent
}
parameters {
#include blocks/network_parameters.stan
#include blocks/latent_parameters.stan
}
transformed parameters {
#include blocks/network_scales.stan
  real gamma = inv_logit(roughness_raw[1] - roughness_raw[2]); // weight of geography
#include blocks/latent_positions.stan
}
model {
#include blocks/network_priors.stan
#include blocks/latent_priors.stan
  gamma ~ beta(prior_gamma[1], prior_gamma[2]);
  target += log(gamma) + log1m(gamma);            // Jacobian from roughness_raw

  vector[pairs] p = neighbour_probability(alpha, gamma, kappa, d1, latent_pair_distances(z, ends));
#include blocks/window_likelihood.stan
}
generated quantities {
#include blocks/latent_outputs.stan
#include blocks/window_outputs.stan
}
