  vector[P] beta;
  vector[N] eps;                                  // spatial effects
  vector[N] mu;                                   // area means: one joint draw
  vector[N] mu_mean;                              // their conditional means and sds
  vector[N] mu_sd;
  vector[N] log_lik;                              // log p(y[i] | the other areas)
  {
    vector[N] w = response_precision(is_observed, v, sigma_y, sigma_mu);
#include blocks/field_effect.stan
    eps = field;
    beta = beta_given_rng(y - eps, w, X, beta_mean, beta_precision);
    vector[N] residual = y - X * beta - eps;
    vector[N] precision = w;
#include blocks/field_cavity.stan
    vector[N] eta_variance = others_variance ./ (1 + w .* others_variance);
    vector[N] eta_mean = others_mean + eta_variance .* w .* (y - others_mean);
#include blocks/area_outputs.stan
    log_lik = left_out_log_density(y, w, is_observed, eta_mean, eta_variance);
  }
