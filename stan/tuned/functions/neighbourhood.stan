/* The default neighbourhood model: where areas lie, and how likely they are to be neighbours. */

/**
 * The paper's equation 3.1, with a learned decay kappa. The decay stands outside
 * the logistic function so that these probabilities always form a covariance matrix.
 */
vector neighbour_probability(real alpha, real gamma, real kappa, vector d1, vector d2) {
  return exp(log_inv_logit(alpha) - kappa * gamma * d1 - kappa * (1 - gamma) * d2);
}

/** d2, from squared Euclidean distance: the distance itself, rounded off near 0. */
vector latent_distance(vector squared) {
  return sqrt(1 + squared) - 1;
}

/** d2 between the two areas of each pair. */
vector latent_pair_distances(matrix z, data array[,] int ends) {
  vector[rows(z)] z1 = z[ : , 1];
  vector[rows(z)] z2 = z[ : , 2];
  return latent_distance(square(z1[ends[1]] - z1[ends[2]]) + square(z2[ends[1]] - z2[ends[2]]));
}

/** p between areas at `from` (rows) and areas at `to` (columns). */
matrix probability_matrix(real alpha, real gamma, real kappa, matrix d1, matrix from, matrix to) {
  int n = rows(from);
  int m = rows(to);
  matrix[n, m] squared = append_col(append_col(rows_dot_self(from), rep_vector(1, n)), -2 * from)
                         * append_col(append_col(rep_vector(1, m), rows_dot_self(to)), to)';
  vector[n * m] d2 = latent_distance(to_vector(squared));
  return to_matrix(neighbour_probability(alpha, gamma, kappa, to_vector(d1), d2), n, m);
}

/** The covariance of eps among areas at z, made symmetric to the last digit, as Stan requires. */
matrix shared_covariance(real sigma, real alpha, real gamma, real kappa, matrix d1, matrix z) {
  matrix[rows(z), rows(z)] p = probability_matrix(alpha, gamma, kappa, d1, z, z);
  return square(sigma) / 2 * (p + p');
}

/**
 * delta, scaled so that S delta has root mean square 1 and kappa alone sets the
 * decay. A single covariate needs no direction: it lies along the first axis.
 */
matrix unit_pull(matrix delta_raw, data matrix S) {
  if (cols(S) < 2) {
    return rep_matrix([1, 0], cols(S));
  }
  return delta_raw / sqrt(sum(square(S * delta_raw)) / (rows(S) - 1));
}

/** z = S delta + sigma_z z_raw. z_raw is empty if sigma_z is 0. */
matrix latent_positions(data matrix S, matrix delta, data real sigma_z, matrix z_raw) {
  if (cols(S) == 0) {
    return sigma_z * z_raw;
  } else if (rows(z_raw) == 0) {
    return S * delta;
  }
  return S * delta + sigma_z * z_raw;
}
