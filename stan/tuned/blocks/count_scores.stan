    // Fills eps, mu and log_lik, taking every count as exact.
    vector[N] w = response_precision(is_observed, v, sigma_y, sigma_mu);
#include blocks/field_effect.stan
#include blocks/count_effects.stan
    eps = field;
    mu = predictor;
    vector[N] residual = sigma_mu * e;
    vector[N] precision = rep_vector(inv_square(sigma_mu), N);
#include blocks/field_cavity.stan
    log_lik = rep_vector(0, N);
    log_lik[observed] = count_marginal(to_vector(count[observed]), at_risk[observed],
                                       others_mean[observed],
                                       others_variance[observed] + square(sigma_mu),
                                       y[observed], v[observed], hermite);
