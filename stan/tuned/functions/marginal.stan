/*
 * The density of y once every Gaussian layer is integrated out of
 *
 *   y ~ Normal(X beta + eps, diag(1 / w)),  beta ~ Normal(beta_mean, beta_precision^-1).
 *
 * w is the precision of y around X beta + eps, and 0 where y is missing. All
 * the densities drop the same constant, so their differences are exact.
 */

/** w = 1 / (sampling variance + sigma_mu^2). sigma_y is empty if v is known. */
vector response_precision(data vector is_observed, data vector v, vector sigma_y, real sigma_mu) {
  return is_observed ./ (v + (sum(square(sigma_y)) + square(sigma_mu)));
}

/** diag_pre_multiply(), which in stanli costs O(N^2). */
matrix scale_rows(vector scales, matrix M) {
  return rep_matrix(scales, cols(M)) .* M;
}

/** Log determinant of a matrix, from its Cholesky factor. */
real log_det_from_root(matrix root) {
  return 2 * sum(log(diagonal(root)));
}

/**
 * Integrate beta out of y ~ Normal(X beta, Sigma). A flat prior is allowed.
 *
 * @param gram [X r]' Sigma^-1 [X r], where r = y - X beta_mean
 * @param log_det Log determinant of Sigma
 */
real integrate_beta(matrix gram, real log_det, data matrix beta_precision) {
  int P = rows(beta_precision);
  matrix[P, P] root = cholesky_decompose(gram[1:P, 1:P] + beta_precision);
  vector[P] explained = mdivide_left_tri_low(root, gram[1:P, P + 1]);
  return -0.5 * (log_det + log_det_from_root(root) + gram[P + 1, P + 1] - dot_self(explained));
}

/** No spatial effect: eps = 0. Costs O(N). */
real independent_marginal_lpdf(vector y, vector w, data array[] int observed, data matrix X,
                               data vector beta_mean, data matrix beta_precision) {
  matrix[rows(X), cols(X) + 1] Xr = append_col(X, y - X * beta_mean);
  matrix[cols(X) + 1, cols(X) + 1] gram = Xr' * scale_rows(w, Xr);
  return integrate_beta(0.5 * (gram + gram'), -sum(log(w[observed])), beta_precision);
}

/** eps ~ Normal(0, C), where C may be singular. */
real covariance_marginal_lpdf(data vector y, matrix C, vector w, data array[] int observed,
                              data matrix X, data vector beta_mean, data matrix beta_precision) {
  int N = size(observed);
  matrix[N, N] root = cholesky_decompose(add_diag(C[observed, observed], inv(w[observed])));
  matrix[N, cols(X) + 1] whitened
      = mdivide_left_tri_low(root, append_col(X, y - X * beta_mean)[observed]);
  return integrate_beta(crossprod(whitened), log_det_from_root(root), beta_precision);
}

/**
 * eps ~ Normal(0, sigma^2 L^+), where L^+ is the pseudo-inverse of a connected
 * graph's Laplacian L, so that eps sums to zero.
 *
 * Equal to covariance_marginal with that covariance, and quicker because it
 * inverts nothing: eps gets the proper precision (L + 11'/N) / sigma^2 and is
 * then conditioned on its sum.
 */
real laplacian_marginal_lpdf(data vector y, matrix L, real sigma, vector w,
                             data array[] int observed, data matrix X,
                             data vector beta_mean, data matrix beta_precision) {
  int N = rows(X);
  int M = cols(X) + 1;
  matrix[N, M] Xr = append_col(X, y - X * beta_mean);
  matrix[N, N] Q = L + 1.0 / N;
  matrix[N, N] root = cholesky_decompose(add_diag(Q, square(sigma) * w));
  matrix[M + 1, M + 1] inner = crossprod(mdivide_left_tri_low(
      root, append_col(scale_rows(sigma * w, Xr), rep_vector(inv_sqrt(N), N))));
  real sum_variance = inner[M + 1, M + 1];
  matrix[M, M] gram = crossprod(scale_rows(sqrt(w[observed]), Xr[observed]))
                      - inner[1:M, 1:M] + tcrossprod(inner[1:M, M + 1:M + 1]) / sum_variance;
  real log_det = log_det_from_root(root) - log_det_from_root(cholesky_decompose(Q))
                 + log(sum_variance) - sum(log(w[observed]));
  return integrate_beta(gram, log_det, beta_precision);
}
