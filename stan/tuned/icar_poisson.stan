// ICAR for a Poisson response.
//
//   mu    = X beta + eps + sigma_mu e,  e ~ Normal(0, I),  eps as in icar.stan
//   count ~ Poisson(exposure exp(mu))
functions {
#include blocks/gaussian_functions.stan
#include functions/field.stan
#include functions/poisson.stan
#include functions/counts.stan
}
data {
#include blocks/count_data.stan
#include blocks/icar_priors.stan
  vector<lower=0>[N] exposure;
}
transformed data {
  vector[N] at_risk = exposure;
}
parameters {
#include blocks/layer_parameters.stan
#include blocks/count_parameters.stan
}
transformed parameters {
#include blocks/layer_scales.stan
  vector[P] beta = beta_start + beta_spread * beta_raw;
}
model {
#include blocks/layer_model.stan
#include blocks/count_model.stan
  count[observed] ~ poisson_log(log(exposure[observed]) + predictor[observed]);
}
generated quantities {
#include blocks/count_outputs.stan
}
