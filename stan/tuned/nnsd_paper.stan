// NNSD as published (Nandy, Holan and Schweinberger, sections 3.2 to 3.4).
//
//   B[i, j] ~ Bernoulli(p[i, j]),  logit p = alpha - gamma d1 - (1 - gamma) d2     (3.1)
//   eps     ~ Normal(0, sigma_eps^2 (D(B) - B)^-1),  summing to zero
//   mu      ~ Normal(X beta + eps, sigma_mu^2 I)
//   y       ~ Normal(mu, diag(v))
//
// NUTS sees B replaced by its expectation p, with beta, eps and mu integrated
// out. The generated quantities restore those three, draw B, and weight each
// draw back to the model above.
functions {
#include blocks/gaussian_functions.stan
#include functions/network.stan
#include functions/disk.stan

  /** Equation 3.1, for every pair of areas. */
  vector neighbour_probability(real alpha, real gamma, data vector d1, vector d2) {
    return inv_logit(alpha - gamma * d1 - (1 - gamma) * d2);
  }
}
data {
#include blocks/gaussian_data.stan
#include blocks/layer_priors.stan
#include blocks/latent_data.stan
  array[2] real prior_delta;                      // normal: mean, sd
  matrix<lower=-1, upper=1>[N, 2] location;       // centroids, on the unit disk
  array[2] real prior_alpha;                      // normal: mean, sd
  array[2] real<lower=0> prior_gamma;             // beta: a, b
  int<lower=0, upper=1> discrete;                 // 1: outputs are given B; 0: given p
}
transformed data {
#include blocks/pairs.stan
  vector[pairs] d1 = pair_distances(location, ends);
  matrix[disk_node_count(sigma_z), 2] quadrature = disk_quadrature(sigma_z);
}
parameters {
  real alpha;                                     // log odds of being neighbours at distance 0
  real<lower=0, upper=1> gamma;                   // weight of geography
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
  gamma ~ beta(prior_gamma[1], prior_gamma[2]);
  to_vector(delta) ~ normal(prior_delta[1], prior_delta[2]);
  z ~ disk_normal(S, delta, sigma_z, quadrature);
  target += to_disk_log_det(z_raw, S, delta, sigma_z);
  vector[pairs] p = neighbour_probability(alpha, gamma, d1, pair_distances(z, ends));

  // Data model (3.3)
  sigma_mu ~ scale_prior(prior_sigma_mu);
  sigma_eps ~ scale_prior(prior_sigma_eps);
  target += two_scales_log_det(sigma_raw, share_raw, unit_raw);
#include blocks/noise_model.stan
  y ~ laplacian_marginal(laplacian(pair_matrix(p, cell, N)), sigma_eps, w,
                         observed, X, beta_mean, beta_precision);
}
generated quantities {
#include blocks/paper_declarations.stan
  vector[K] delta_length = row_lengths(delta);
  {
    vector[pairs] p = neighbour_probability(alpha, gamma, d1, pair_distances(z, ends));
#include blocks/paper_outputs.stan
  }
}
