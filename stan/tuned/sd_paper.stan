// SD: NNSD with gamma = 0, so that the latent space alone decides who is a
// neighbour. nnsd_paper.stan explains the method.
functions {
#include blocks/gaussian_functions.stan
#include functions/network.stan
#include functions/disk.stan

  /** Equation 3.1 with gamma = 0, for every pair of areas. */
  vector neighbour_probability(real alpha, vector d2) {
    return inv_logit(alpha - d2);
  }
}
data {
#include blocks/gaussian_data.stan
#include blocks/layer_priors.stan
#include blocks/latent_data.stan
  array[2] real prior_delta;                      // normal: mean, sd
  array[2] real prior_alpha;                      // normal: mean, sd
  int<lower=0, upper=1> discrete;                 // 1: outputs are given B; 0: given p
}
transformed data {
#include blocks/pairs.stan
  matrix[disk_node_count(sigma_z), 2] quadrature = disk_quadrature(sigma_z);
}
parameters {
  real alpha;                                     // log odds of being neighbours at distance 0
  matrix[K, 2] delta;                             // pull of the covariates on the positions
  matrix[N, 2] z_raw;
#include blocks/layer_parameters.stan
}
transformed parameters {
  matrix[N, 2] z = to_disk(z_raw, S, delta, sigma_z);  // socio-demographic positions
  real unit_raw = sqrt(N * inv_logit(alpha - 1)); // the sigma_eps that gives effects near 1
#include blocks/layer_scales.stan
}
model {
  // Neighbourhood model (3.2)
  alpha ~ normal(prior_alpha[1], prior_alpha[2]);
  to_vector(delta) ~ normal(prior_delta[1], prior_delta[2]);
  z ~ disk_normal(S, delta, sigma_z, quadrature);
  target += to_disk_log_det(z_raw, S, delta, sigma_z);
  vector[pairs] p = neighbour_probability(alpha, pair_distances(z, ends));

  // Data model (3.3)
#include blocks/layer_model.stan
  y ~ laplacian_marginal(laplacian(pair_matrix(p, cell, N)), sigma_eps, w,
                         observed, X, beta_mean, beta_precision);
}
generated quantities {
#include blocks/paper_declarations.stan
  vector[K] delta_length = row_lengths(delta);
  {
    vector[pairs] p = neighbour_probability(alpha, pair_distances(z, ends));
#include blocks/paper_outputs.stan
  }
}
