  vector[N] eps;                                  // spatial effects
  vector[N] mu;                                   // log rates, or log odds
  vector[N] log_lik;                              // log p(count[i] | the other areas)
  {
#include blocks/count_scores.stan
    log_lik[hidden] = range_marginal(counts, filler, at_risk[hidden], others_mean[hidden],
                                     others_variance[hidden] + square(sigma_mu), y[hidden],
                                     v[hidden], hermite);
  }
