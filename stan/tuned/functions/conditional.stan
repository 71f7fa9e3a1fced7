/*
 * The layers that marginal.stan integrates out, recovered from their Gaussian
 * conditionals. Below, eta = X beta + eps, and w is the precision of y around
 * eta, 0 where y is missing.
 */

/** Cholesky factor of the posterior precision in a regression on Z with weights w. */
matrix regression_root(matrix Z, vector w, matrix prior_precision) {
  return cholesky_decompose(crossprod(scale_rows(sqrt(w), Z)) + prior_precision);
}

/** A vector of N standard normal draws. */
vector white_noise_rng(int N) {
  return to_vector(normal_rng(rep_vector(0, N), 1));
}

/** One draw of beta, from the gram matrix that integrate_beta() takes. */
vector beta_from_gram_rng(matrix gram, vector beta_mean, matrix beta_precision) {
  int P = rows(beta_mean);
  matrix[P, P] root = cholesky_decompose(gram[1:P, 1:P] + beta_precision);
  vector[P] centre = mdivide_left_tri_low(root, gram[1:P, P + 1]);
  return beta_mean + mdivide_right_tri_low((centre + white_noise_rng(P))', root)';
}

/** One draw of beta from y ~ Normal(X beta, diag(1 / w)). */
vector beta_given_rng(vector y, vector w, matrix X, vector beta_mean, matrix beta_precision) {
  return beta_from_gram_rng(crossprod(scale_rows(sqrt(w), append_col(X, y - X * beta_mean))),
                            beta_mean, beta_precision);
}

/** Mean of mu ~ Normal(eta, sigma_mu^2) given y, from the mean of eta given y. */
vector area_mean(vector y, vector w, real sigma_mu, vector eta_mean) {
  return eta_mean + square(sigma_mu) * w .* (y - eta_mean);
}

/** Standard deviation of mu given y, from the variance of eta given y. */
vector area_sd(vector w, real sigma_mu, vector eta_variance) {
  // Rounding can take this just below zero for an area measured without error.
  vector[rows(w)] borrowed = fmax(1 - square(sigma_mu) * w, 0);
  return sqrt(square(sigma_mu) * borrowed + square(borrowed) .* eta_variance);
}

/** log p(y[i] | the other areas), from the moments of eta given all of y; 0 if missing. */
vector left_out_log_density(vector y, vector w, vector is_observed, vector eta_mean,
                            vector eta_variance) {
  vector[rows(y)] precision = w .* (1 - w .* eta_variance) + 1 - is_observed;
  return 0.5 * is_observed .* (log(precision / (2 * pi())) - square(w .* (y - eta_mean)) ./ precision);
}
