// Another reading of the paper's ICAR benchmark: mu = X beta + eps, with no
// independent layer. The includes are the package's own.
functions {
#include blocks/gaussian_functions.stan
}
data {
#include blocks/gaussian_data.stan
  array[3] real prior_sigma_eps;
  matrix[N, N] field_root;
}
transformed data {
  matrix[N, N] C = tcrossprod(field_root);
  real sigma_mu = 0;
  vector[0] sigma_y;
}
parameters {
  real<lower=0> sigma_eps;
}
model {
  sigma_eps ~ scale_prior(prior_sigma_eps);
  y ~ covariance_marginal(square(sigma_eps) * C, inv(v), observed, X, beta_mean, beta_precision);
}
generated quantities {
#include blocks/outputs.stan
  {
    matrix[N, N] R = sigma_eps * field_root;
#include blocks/dense_outputs.stan
  }
}
