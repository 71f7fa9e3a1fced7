  vector[P] beta = beta_start + beta_spread * beta_raw;
#include blocks/field_effect.stan
  vector[N] mu;                                   // X beta + eps + sigma_mu e
  {
    vector[N] w = response_precision(is_observed, v, sigma_y, sigma_mu);
    mu = area_mean(y, w, sigma_mu, X * beta + eps)
         + sigma_mu * sqrt(v .* w + 1 - is_observed) .* e_raw;
  }
