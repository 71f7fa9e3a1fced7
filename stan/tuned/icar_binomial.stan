// ICAR for a binomial response.
//
//   mu    = X beta + eps + sigma_mu e,  e ~ Normal(0, I),  eps as in icar.stan
//   count ~ Binomial(trials, inv_logit(mu))
functions {
#include blocks/gaussian_functions.stan
#include functions/field.stan
#include functions/binomial.stan
#include functions/counts.stan
}
data {
#include blocks/count_data.stan
#include blocks/icar_priors.stan
  array[N] int<lower=1> trials;
}
transformed data {
  vector[N] at_risk = to_vector(trials);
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
  count[observed] ~ binomial_logit(trials[observed], predictor[observed]);
}
generated quantities {
#include blocks/count_outputs.stan
}
