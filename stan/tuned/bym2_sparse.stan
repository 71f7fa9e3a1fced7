// bym2.stan for large maps: the same model, with the field sampled rather than
// integrated out, so that a gradient costs O(N).
functions {
#include blocks/gaussian_functions.stan
#include functions/field.stan
}
data {
#include blocks/gaussian_data.stan
#include blocks/field_data.stan
#include blocks/bym2_priors.stan
}
parameters {
#include blocks/bym2_parameters.stan
  vector[N] u_raw;
}
transformed parameters {
#include blocks/bym2_scales.stan
}
model {
#include blocks/bym2_model.stan
#include blocks/field_model.stan
  target += independent_marginal_lpdf(y - field | w, observed, X, beta_mean, beta_precision);
}
generated quantities {
#include blocks/sparse_outputs.stan
}
