  vector[N] eta = X * beta + field;
  vector[N] e = sigma_mu * (w .* (y - eta)) + sqrt(v .* w + 1 - is_observed) .* e_raw;
  vector[N] predictor = eta + sigma_mu * e;       // mu
