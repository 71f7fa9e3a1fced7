  y ~ covariance_marginal(pair_matrix(square(sigma) * p, cell, N), w ./ (1 + square(sigma_eps) * w),
                          observed, X, beta_mean, beta_precision);
