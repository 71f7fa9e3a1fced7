#include blocks/network_declarations.stan
  {
    vector[N] w = response_precision(is_observed, v, sigma_y, sigma_mu);
    vector[N] noise = response_variance(w, is_observed, y_scale);
    vector[pairs] shared = square(sigma) * neighbour_probability(alpha, gamma, kappa, d1,
                                                                 latent_pair_distances(z, ends));
    matrix[P + 2, P + 1] gram = chained_gram(
        append_col(X, y - X * beta_mean),
        window_covariances(shared, square(sigma_eps) + noise, cell, windows), window, window_own);
    beta = beta_from_gram_rng(gram[1:P + 1], beta_mean, beta_precision);
    vector[N] eps_variance = rep_vector(square(sigma_eps) + 1e-8 * square(sigma), N);
    vector[N] eps_prior = chained_normal_rng(
        N, window_covariances(shared, eps_variance, cell, windows), window, window_own);
#include blocks/kriging_inputs.stan
    for (k in 1:views) {
      array[view_own[k]] int own = view[k, view_size - view_own[k] + 1:view_size];
      kriged[own] = krige_rng(residual[view[k]], gap[view[k]], noise[view[k]], view_own[k], sigma,
                              alpha, gamma, kappa, view_distance[k], z[view[k]], z_mean[own],
                              sigma_z, sigma_z > 0 ? 3 : 0);
    }
#include blocks/kriging_outputs.stan
  }
