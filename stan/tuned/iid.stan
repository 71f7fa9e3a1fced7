// Independent area effects: the Fay-Herriot model.
//
//   mu ~ Normal(X beta, sigma_mu^2 I)
//   y  ~ Normal(mu, diag(v))
//
// beta and mu are integrated out, and restored in the generated quantities.
functions {
#include blocks/gaussian_functions.stan
}
data {
#include blocks/gaussian_data.stan
  array[3] real prior_sigma_mu;
}
parameters {
  real<lower=0> sigma_raw;                        // in units of y_scale
  vector<lower=0, upper=1>[noise_unknown] noise_raw; // sigma_y^2 / (sigma_y^2 + sigma_mu^2)
}
transformed parameters {
  real sigma_mu = y_scale * sigma_raw * sqrt(1 - sum(noise_raw)); // sd of the area effects
  vector[noise_unknown] sigma_y = y_scale * sigma_raw * sqrt(noise_raw);
}
model {
  sigma_mu ~ scale_prior(prior_sigma_mu);
#include blocks/noise_model.stan
  y ~ independent_marginal(w, observed, X, beta_mean, beta_precision);
}
generated quantities {
#include blocks/outputs.stan
  {
    matrix[N, 1] R = rep_matrix(0, N, 1);         // no spatial layer
#include blocks/dense_outputs.stan
  }
}
