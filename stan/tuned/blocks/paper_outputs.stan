    // Fills the outputs, degree and log_weight. Needs p, the neighbour probabilities.
    matrix[N, N] W = pair_matrix(p, cell, N);
    matrix[N, N] B = pair_matrix(to_vector(bernoulli_rng(p)), cell, N);
    matrix[N, N] R = sigma_eps * icar_root(B, component_average(B));
    vector[N] weights = response_precision(is_observed, v, sigma_y, sigma_mu);
    degree = W * rep_vector(1, N);
    log_weight
        = covariance_marginal_lpdf(y | tcrossprod(R), weights, observed, X, beta_mean, beta_precision)
          - laplacian_marginal_lpdf(y | laplacian(W), sigma_eps, weights, observed, X, beta_mean,
                                    beta_precision);
    if (!discrete) {
      R = sigma_eps * icar_root(W, rep_matrix(1.0 / N, N, N));
    }
#include blocks/dense_outputs.stan
