/*
 * Positions on the unit disk, one a row.
 *
 * NUTS moves z_raw, which is close to standard normal whatever the covariates
 * do. to_disk() spreads it evenly over the disk and then leans it towards the
 * prior mean S delta. Neither step alters the prior; they only ease sampling.
 */

/** Send standard normal rows to uniform points on the disk. */
matrix spread_on_disk(matrix z_raw) {
  vector[rows(z_raw)] length2 = rows_dot_self(z_raw);
  return scale_rows(sqrt(-expm1(-0.5 * length2) ./ length2), z_raw);
}

/** Where the disk's centre is sent: about the mean of exp(pull' z) on the disk. */
matrix lean_of(matrix pull) {
  return scale_rows(inv(1.5 + sqrt(2.25 + rows_dot_self(pull))), pull);
}

/** A projective map of the disk onto itself that sends 0 to lean, row by row. */
matrix lean_towards(matrix even, matrix lean) {
  vector[rows(even)] squeeze = sqrt(1 - rows_dot_self(lean));
  vector[rows(even)] along = rows_dot_product(even, lean);
  return scale_rows(squeeze ./ (1 + along), even)
         + scale_rows((1 + along ./ (1 + squeeze)) ./ (1 + along), lean);
}

/** The positions z. */
matrix to_disk(matrix z_raw, data matrix S, matrix delta, data real sigma_z) {
  if (cols(S) == 0) {
    return spread_on_disk(z_raw);
  }
  return lean_towards(spread_on_disk(z_raw), lean_of(S * delta / square(sigma_z)));
}

/** Log Jacobian of to_disk(), up to a constant. */
real to_disk_log_det(matrix z_raw, data matrix S, matrix delta, data real sigma_z) {
  real log_jacobian = -0.5 * sum(rows_dot_self(z_raw));
  if (cols(S) > 0) {
    matrix[rows(S), 2] lean = lean_of(S * delta / square(sigma_z));
    log_jacobian += 1.5 * sum(log1m(rows_dot_self(lean)))
                    - 3 * sum(log1p(rows_dot_product(spread_on_disk(z_raw), lean)));
  }
  return log_jacobian;
}

/** Nodes enough for log_disk_mass() with a mean up to 150 sds from the centre. */
int disk_node_count(data real sigma_z) {
  int J = 40;
  while (J * sigma_z < 40) {
    J += 10;
  }
  return J;
}

/** Nodes (column 1) and weights (column 2) for log_disk_mass(). */
matrix disk_quadrature(data real sigma_z) {
  int J = disk_node_count(sigma_z);
  vector[J] angle = (linspaced_vector(J, 1, J) - 0.5) * pi() / J;
  vector[J] chord_mass = erf(sin(angle) / (sqrt2() * sigma_z));
  return append_col(cos(angle), chord_mass .* sin(angle) * sqrt(pi() / 2) / (J * sigma_z));
}

/** Log probability that Normal(m, sigma_z^2 I) falls in the disk, for each length |m|. */
vector log_disk_mass(vector mean_length, data real sigma_z, data matrix quadrature) {
  int N = rows(mean_length);
  int J = rows(quadrature);
  // Taking out the largest exponent keeps a distant mean from underflowing.
  vector[N] outside2 = square(fmax(mean_length - 1, 0));
  matrix[N, J] gap2 = square(rep_matrix(mean_length, J) - rep_matrix(quadrature[ : , 1]', N));
  return log(exp((rep_matrix(outside2, J) - gap2) / (2 * square(sigma_z))) * quadrature[ : , 2])
         - outside2 / (2 * square(sigma_z));
}

/** z[i] ~ Normal(S[i] delta, sigma_z^2 I) cut off at the disk, up to a constant. */
real disk_normal_lpdf(matrix z, data matrix S, matrix delta, data real sigma_z,
                      data matrix quadrature) {
  if (cols(S) == 0) {
    return -0.5 * sum(rows_dot_self(z)) / square(sigma_z);
  }
  matrix[rows(S), 2] m = S * delta;
  // The 1e-20 keeps the gradient finite for an area whose covariates are all 0.
  return -0.5 * sum(rows_dot_self(z - m)) / square(sigma_z)
         - sum(log_disk_mass(sqrt(rows_dot_self(m) + 1e-20), sigma_z, quadrature));
}
