    // Fills the outputs. Needs R, where R R' is the covariance of eps. With
    // eps = R xi and xi standard normal, y is a regression on [X R].
    vector[N] w = response_precision(is_observed, v, sigma_y, sigma_mu);
    int M = P + cols(R);
    matrix[N, M] Z = append_col(X, R);
    matrix[M, M] prior_precision = identity_matrix(M);
    prior_precision[1:P, 1:P] = beta_precision;
    matrix[M, M] root = regression_root(Z, w, prior_precision);
    matrix[M, N] loadings = mdivide_left_tri_low(root, Z');
    vector[M] centre = loadings * (w .* (y - X * beta_mean));
    vector[M] coefficients = mdivide_right_tri_low((centre + white_noise_rng(M))', root)';
    vector[N] eta_mean = X * beta_mean + loadings' * centre;
    vector[N] eta_variance = columns_dot_self(loadings)';
    beta = beta_mean + coefficients[1:P];
    eps = R * coefficients[P + 1:M];
#include blocks/area_outputs.stan
    log_lik = left_out_log_density(y, w, is_observed, eta_mean, eta_variance);
