  matrix[K > 1 ? K : 0, 2] delta_raw;
  matrix[sigma_z > 0 ? N : 0, 2] z_raw;
