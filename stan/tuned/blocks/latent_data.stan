  int<lower=0> K;                                 // covariates of the latent positions
  matrix[N, K] S;                                 // those covariates, standardised
  real<lower=0> sigma_z;                          // prior sd of a position around S delta
