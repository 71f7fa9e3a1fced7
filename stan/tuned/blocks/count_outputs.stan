  vector[N] eps;                                  // spatial effects
  vector[N] mu;                                   // log rates, or log odds
  vector[N] log_lik;                              // log p(count[i] | the other areas)
  {
#include blocks/count_scores.stan
  }
