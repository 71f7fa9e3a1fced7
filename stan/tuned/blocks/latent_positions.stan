  matrix[K, 2] delta = unit_pull(delta_raw, S);   // pull of the covariates on the positions
  matrix[N, 2] z = latent_positions(S, delta, sigma_z, z_raw);
