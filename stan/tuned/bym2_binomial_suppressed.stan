// bym2_binomial.stan where some counts are suppressed, and known only as a range.
functions {
#include blocks/gaussian_functions.stan
#include functions/field.stan
#include functions/binomial.stan
#include functions/counts.stan
#include functions/ranges.stan
}
data {
#include blocks/count_data.stan
#include blocks/range_data.stan
#include blocks/bym2_priors.stan
  array[N] int<lower=1> trials;
}
transformed data {
  vector[N] at_risk = to_vector(trials);
#include blocks/range_tables.stan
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
  if (N_hidden < N_observed) {
    count[exact] ~ binomial_logit(trials[exact], predictor[exact]);
  }
  target += range_log_chance(predictor[hidden], at_risk[hidden], counts, constants);
}
generated quantities {
#include blocks/range_outputs.stan
}
