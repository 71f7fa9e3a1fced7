#include blocks/network_declarations.stan
  {
    vector[N] w = response_precision(is_observed, v, sigma_y, sigma_mu);
    vector[N] noise = response_variance(w, is_observed, y_scale);
    matrix[N, N] C = shared_covariance(sigma, alpha, gamma, kappa, distance, z);
    matrix[N, P + 1] white = mdivide_left_tri_low(cholesky_decompose(add_diag(C, noise)),
                                                  append_col(X, y - X * beta_mean));
    beta = beta_from_gram_rng(crossprod(white), beta_mean, beta_precision);
    vector[N] eps_prior = cholesky_decompose(add_diag(C, 1e-8 * square(sigma))) * white_noise_rng(N);
#include blocks/kriging_inputs.stan
    kriged = krige_rng(residual, gap, noise, N, sigma, alpha, gamma, kappa, distance, z, z_mean,
                       sigma_z, sigma_z > 0 ? 3 : 0);
#include blocks/kriging_outputs.stan
  }
