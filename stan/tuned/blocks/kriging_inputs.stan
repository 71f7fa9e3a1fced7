    // Needs beta, noise and eps_prior, a draw from the prior. Adding to that draw the
    // smoothed gap between the data and data simulated from it gives a posterior draw.
    vector[N] residual = y - X * beta;
    vector[N] gap = residual - eps_prior - sqrt(noise) .* white_noise_rng(N);
    matrix[N, 2] z_mean = z;
    if (sigma_z > 0) {
      z_mean -= sigma_z * z_raw;
    }
    matrix[N, 4] kriged;
