  int<lower=2> N;                                 // areas
  int<lower=1> P;                                 // coefficients
  matrix[N, P] X;                                 // covariates, with the intercept's column
  int<lower=1, upper=N> N_observed;               // areas with a response
  array[N_observed] int<lower=1, upper=N> observed;
  vector<lower=0, upper=1>[N] is_observed;
  vector[P] beta_mean;                            // beta ~ Normal(beta_mean, beta_precision^-1)
  matrix[P, P] beta_precision;
