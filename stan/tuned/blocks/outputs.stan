  vector[P] beta;
  vector[N] eps;                                  // spatial effects
  vector[N] mu;                                   // area means: one joint draw
  vector[N] mu_mean;                              // their conditional means and sds
  vector[N] mu_sd;
  vector[N] log_lik;                              // log p(y[i] | the other areas)
