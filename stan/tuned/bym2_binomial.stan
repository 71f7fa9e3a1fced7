// BYM2 for a binomial response.
//
//   mu    = X beta + sigma (sqrt(phi) u + sqrt(1 - phi) e),  u and e as in bym2.stan
//   count ~ Binomial(trials, inv_logit(mu))
functions {
#include blocks/gaussian_functions.stan
#include functions/field.stan
#include functions/binomial.stan
#include functions/counts.stan
}
data {
#include blocks/count_data.stan
#include blocks/bym2_priors.stan
  array[N] int<lower=1> trials;
}
transformed data {
  vector[N] at_risk = to_vector(trials);
}
parameters {
#include blocks/bym2_parameters.stan
#include blocks/count_parameters.stan
}
transformed parameters {
#include blocks/bym2_scales.stan
  vector[P] beta = beta_start + beta_spread * beta_raw;
}
model {
#include blocks/bym2_model.stan
#include blocks/count_model.stan
  count[observed] ~ binomial_logit(trials[observed], predictor[observed]);
}
generated quantities {
#include blocks/count_outputs.stan
}
