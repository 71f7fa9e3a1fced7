  y_rotated ~ independent_marginal(inv(square(sigma_eps) * spectrum + inv(w)), observed,
                                   X_rotated, beta_mean, beta_precision);
