// NNSD with a learned decay: the default. nnsd_paper.stan is the published form.
//
//   z[i]    ~ Normal(S[i] delta, sigma_z^2 I)                       latent positions
//   p[i, j] = inv_logit(alpha) exp(-kappa (gamma d1 + (1 - gamma) d2))
//   mu      ~ Normal(X beta, sigma^2 p),  with p[i, i] = 1
//   y       ~ Normal(mu, diag(v))
//
// p is the probability that two areas are neighbours, and neighbours share their
// effect, so p is also the correlation of the effects. d1 is geographic distance
// and d2 latent distance. beta and mu are integrated out, and restored in the
// generated quantities, where eps is the shared part of mu - X beta.
functions {
#include blocks/network_functions.stan
}
data {
#include blocks/network_data.stan
#include blocks/latent_data.stan
  array[2] real<lower=0> prior_gamma;             // beta: a, b
  matrix<lower=0>[N, N] distance;                 // d1; about 1 across a border
}
transformed data {
  int spaces = 2;                                 // geographic and latent
#include blocks/all_pairs.stan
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
#include blocks/all_pairs_likelihood.stan
}
generated quantities {
#include blocks/latent_outputs.stan
#include blocks/all_pairs_outputs.stan
}
