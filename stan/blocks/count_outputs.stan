  vector[N] log_lik;                              // log p(count[i] | the other areas)
  {
    vector[N] residual = mu - X * beta - eps;
    vector[N] precision = rep_vector(inv_square(sigma_mu), N);
#include blocks/field_cavity.stan
    log_lik = is_observed .* count_marginal(to_vector(count), at_risk, others_mean,
                                            others_variance + square(sigma_mu), y, v, hermite);
  }
