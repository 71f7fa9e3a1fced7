/*
 * A large Gaussian vector as a chain of small ones (Vecchia 1988). Window k is a
 * few areas of its own, listed last, after the earlier areas that say most about
 * them.
 */

/** Each window's covariance matrix as one column. One gather for all keeps stanli linear in N. */
matrix window_covariances(vector between, vector variances, data array[] int cell, int windows) {
  return to_matrix(append_row(between, variances)[cell], size(cell) %/% windows, windows);
}

/**
 * [X r]' Sigma^-1 [X r], as integrate_beta() takes it, with one more row whose
 * entries are all the log determinant of Sigma.
 */
matrix chained_gram(data matrix Xr, matrix covariances, data array[,] int window,
                    data array[] int own) {
  int n = size(window[1]);
  matrix[cols(Xr), cols(Xr)] gram = rep_matrix(0, cols(Xr), cols(Xr));
  real log_det = 0;
  for (k in 1:size(own)) {
    matrix[n, n] root = cholesky_decompose(to_matrix(covariances[ : , k], n, n));
    gram += crossprod(mdivide_left_tri_low(root, Xr[window[k]])[n - own[k] + 1:n]);
    log_det += 2 * sum(log(diagonal(root)[n - own[k] + 1:n]));
  }
  return append_row(gram, rep_row_vector(log_det, cols(Xr)));
}

/** One draw of N values with mean zero and this covariance. */
vector chained_normal_rng(int N, matrix covariances, data array[,] int window, data array[] int own) {
  int n = size(window[1]);
  vector[N] x = rep_vector(0, N);
  for (k in 1:size(own)) {
    int first = n - own[k] + 1;
    matrix[n, n] root = cholesky_decompose(to_matrix(covariances[ : , k], n, n));
    vector[n] white = mdivide_left_tri_low(root, x[window[k]]);
    white[first:n] = white_noise_rng(own[k]);
    x[window[k, first:n]] = root[first:n] * white;
  }
  return x;
}
