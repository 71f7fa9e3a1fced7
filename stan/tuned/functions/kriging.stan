/*
 * Spatial effects given the data, in a window of n areas whose last `own` are
 * the ones wanted. Include neighbourhood.stan first.
 */

/** The variance of y around X beta + eps. A missing y gets so much that it says nothing. */
vector response_variance(vector w, data vector is_observed, data real y_scale) {
  return inv(w + (1 - is_observed) * (1e-12 / square(y_scale)));
}

/**
 * The density of each own residual, given the rest of the window.
 *
 * @param root Cholesky factor of the residuals' covariance
 * @param white The residuals, whitened by it
 * @param unit The own areas' columns of the identity, whitened
 * @param across Covariance of the window with each own area, wherever that is placed
 * @param variance Each own residual's variance
 */
vector left_out_density(vector residual, matrix root, vector white, matrix unit, matrix across,
                        vector variance) {
  matrix[rows(unit), cols(unit)] loadings = mdivide_left_tri_low(root, across);
  // Projecting off an area's own column takes its response out of the data.
  loadings -= unit .* rep_matrix(columns_dot_product(loadings, unit) ./ columns_dot_self(unit),
                                 rows(unit));
  vector[cols(unit)] left = variance - columns_dot_self(loadings)';
  return -0.5 * (log(2 * pi() * left) + square(residual - loadings' * white) ./ left);
}

/**
 * For each own area: the mean and variance of eps (columns 1 and 2), the same
 * smoother applied to `gap` (3), and log p(y[i] | the other areas) (4).
 *
 * An area's own response helps to place it, which would flatter column 4. So
 * that column averages over its position here and `tries` more from the prior.
 *
 * @param residual y - X beta
 * @param noise The variance of residual - eps
 * @param z_mean The own areas' prior mean positions
 */
matrix krige_rng(vector residual, vector gap, vector noise, int own, real sigma, real alpha,
                 real gamma, real kappa, matrix d1, matrix z, matrix z_mean, real sigma_z,
                 int tries) {
  int n = rows(residual);
  int first = n - own + 1;
  real eps_variance = square(sigma) * inv_logit(alpha);
  matrix[n, n] C = shared_covariance(sigma, alpha, gamma, kappa, d1, z);
  matrix[n, n] root = cholesky_decompose(add_diag(C, noise));
  matrix[n, 2] white = mdivide_left_tri_low(root, append_col(residual, gap));
  matrix[n, own] loadings = mdivide_left_tri_low(root, C[ : , first:n]);
  matrix[own, 2] smoothed = loadings' * white;

  matrix[n, own] unit = mdivide_left_tri_low(root, identity_matrix(n)[ : , first:n]);
  vector[own] variance = eps_variance + noise[first:n];
  vector[own] log_total = left_out_density(residual[first:n], root, white[ : , 1], unit,
                                           C[ : , first:n], variance);
  for (attempt in 1:tries) {
    matrix[own, 2] moved = z_mean + sigma_z * to_matrix(white_noise_rng(2 * own), own, 2);
    matrix[n, own] across
        = square(sigma) * probability_matrix(alpha, gamma, kappa, d1[ : , first:n], z, moved);
    log_total += log1p_exp(left_out_density(residual[first:n], root, white[ : , 1], unit, across,
                                            variance) - log_total);
  }
  return append_col(append_col(smoothed[ : , 1], fmax(eps_variance - columns_dot_self(loadings)', 0)),
                    append_col(smoothed[ : , 2], log_total - log(tries + 1)));
}
