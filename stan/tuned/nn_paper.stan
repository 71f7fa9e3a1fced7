// NN: NNSD with gamma = 1, so that geography alone decides who is a neighbour.
// nnsd_paper.stan explains the method.
functions {
#include blocks/gaussian_functions.stan
#include functions/network.stan

  /** Equation 3.1 with gamma = 1, for every pair of areas. */
  vector neighbour_probability(real alpha, data vector d1) {
    return inv_logit(alpha - d1);
  }
}
data {
#include blocks/gaussian_data.stan
#include blocks/layer_priors.stan
  matrix<lower=-1, upper=1>[N, 2] location;       // centroids, on the unit disk
  array[2] real prior_alpha;                      // normal: mean, sd
  int<lower=0, upper=1> discrete;                 // 1: outputs are given B; 0: given p
}
transformed data {
#include blocks/pairs.stan
  vector[pairs] d1 = pair_distances(location, ends);
}
parameters {
  real alpha;                                     // log odds of being neighbours at distance 0
#include blocks/layer_parameters.stan
}
transformed parameters {
  real unit_raw = sqrt(N * inv_logit(alpha - 1)); // the sigma_eps that gives effects near 1
#include blocks/layer_scales.stan
}
model {
  // Neighbourhood model (3.2)
  alpha ~ normal(prior_alpha[1], prior_alpha[2]);
  vector[pairs] p = neighbour_probability(alpha, d1);

  // Data model (3.3)
#include blocks/layer_model.stan
  y ~ laplacian_marginal(laplacian(pair_matrix(p, cell, N)), sigma_eps, w,
                         observed, X, beta_mean, beta_precision);
}
generated quantities {
#include blocks/paper_declarations.stan
  {
    vector[pairs] p = neighbour_probability(alpha, d1);
#include blocks/paper_outputs.stan
  }
}
