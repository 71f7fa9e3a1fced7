functions {
#include blocks/gaussian_functions.stan
}
data {
#include blocks/gaussian_data.stan
  vector[N] poverty;
}
parameters {
  real<lower=0> sigma_mu;
  real tilt;
}
transformed parameters {
  vector[N] variance_raw = square(sigma_mu * exp(tilt * (poverty - mean(poverty))));
  vector[N] w_raw = is_observed ./ (v + variance_raw);
}
model {
  sigma_mu ~ normal(0, y_scale);
  tilt ~ normal(0, 0.1);
  y ~ independent_marginal(w_raw, observed, X, beta_mean, beta_precision);
}
generated quantities {
  vector[P] beta = beta_given_rng(y, w_raw, X, beta_mean, beta_precision);
  vector[N] mu_mean = X * beta + variance_raw .* w_raw .* (y - X * beta);
  vector[N] mu_sd = sqrt(variance_raw .* (1 - variance_raw .* w_raw));
  vector[N] mu = mu_mean + mu_sd .* white_noise_rng(N);
  vector[N] log_lik = left_out_log_density(y, w_raw, is_observed, X * beta, 0 * v);
}
