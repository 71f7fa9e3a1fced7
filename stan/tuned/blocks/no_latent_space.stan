  real gamma = 1;
  real sigma_z = 0;
  matrix[N, 2] z = rep_matrix(0, N, 2);
  matrix[N, 2] z_raw = z;
