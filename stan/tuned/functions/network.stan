/*
 * Graphs on N areas. A value for each pair i < j is held in one vector, in the
 * order (1,2), (1,3), ..., (N-1,N).
 */

/** The two areas of each pair: all the first ends, then all the second ends. */
array[,] int pair_ends(int N) {
  array[2, choose(N, 2)] int ends;
  int pair = 0;
  for (i in 1:N - 1) {
    for (j in i + 1:N) {
      pair += 1;
      ends[1, pair] = i;
      ends[2, pair] = j;
    }
  }
  return ends;
}

/** For each cell of an N x N matrix, its pair; the diagonal points one past the last. */
array[] int pair_of_cell(int N) {
  array[N * N] int cell = rep_array(choose(N, 2) + 1, N * N);
  int pair = 0;
  for (i in 1:N - 1) {
    for (j in i + 1:N) {
      pair += 1;
      cell[(i - 1) * N + j] = pair;
      cell[(j - 1) * N + i] = pair;
    }
  }
  return cell;
}

/** Euclidean distance between the two rows of z that make each pair. */
vector pair_distances(matrix z, data array[,] int ends) {
  return sqrt(square(z[ends[1], 1] - z[ends[2], 1]) + square(z[ends[1], 2] - z[ends[2], 2]));
}

/** The symmetric matrix with these pair values and a zero diagonal. */
matrix pair_matrix(vector values, data array[] int cell, int N) {
  return to_matrix(append_row(values, 0)[cell], N, N);
}

/** D(B) - B, for neighbour indicators or weights B. */
matrix laplacian(matrix B) {
  return add_diag(-B, B * rep_vector(1, rows(B)));
}

/** The matrix that averages a vector within each connected component of B. */
matrix component_average(matrix B) {
  int N = rows(B);
  matrix[N, N] reaches = add_diag(ceil(B), 1);
  int path_length = 1;
  while (path_length < N) {
    reaches = fmin(reaches * reaches, 1);
    path_length *= 2;
  }
  return scale_rows(inv(reaches * rep_vector(1, N)), reaches);
}

/**
 * R such that R R' is the pseudo-inverse of B's Laplacian: the covariance of an
 * ICAR field that sums to zero in each component and is 0 in isolated areas.
 *
 * @param average component_average(B), which is 11'/N if B is connected
 */
matrix icar_root(matrix B, matrix average) {
  return mdivide_left_tri_low(cholesky_decompose(laplacian(B) + average), add_diag(-average, 1))';
}

/** The length of each covariate's pull, which rotating the latent space leaves alone. */
vector row_lengths(matrix delta) {
  vector[rows(delta)] lengths;
  for (k in 1:rows(delta)) {
    lengths[k] = hypot(delta[k, 1], delta[k, 2]);
  }
  return lengths;
}
