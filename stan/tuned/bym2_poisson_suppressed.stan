// bym2_poisson.stan where some counts are suppressed, and known only as a range.
functions {
#include blocks/gaussian_functions.stan
#include functions/field.stan
#include functions/poisson.stan
#include functions/counts.stan
#include functions/ranges.stan
}
data {
#include blocks/count_data.stan
#include blocks/range_data.stan
#include blocks/bym2_priors.stan
  vector<lower=0>[N] exposure;
}
transformed data {
  vector[N] at_risk = exposure;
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
    count[exact] ~ poisson_log(log(exposure[exact]) + predictor[exact]);
  }
  target += range_log_chance(predictor[hidden], at_risk[hidden], counts, constants);
}
generated quantities {
#include blocks/range_outputs.stan
}
