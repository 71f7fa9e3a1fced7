    vector[N] precision = inv(square(sigma_eps) * spectrum + (square(sigma_mu) + square(sigma_y[1])));
    vector[N] completed = y_rotated;
    if (N_observed < N) {
      completed += missing_rotated * (y_scale * missing_raw);
    }
