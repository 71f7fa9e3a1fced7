// ICAR under the NNSD paper's data model (section 3.3), with B the map's borders.
//
//   eps ~ Normal(0, sigma_eps^2 (D(B) - B)^-1),  summing to zero in each component
//   mu  ~ Normal(X beta + eps, sigma_mu^2 I)
//   y   ~ Normal(mu, diag(v))
//
// beta, eps and mu are integrated out, and restored in the generated quantities.
functions {
#include blocks/gaussian_functions.stan
}
data {
#include blocks/gaussian_data.stan
#include blocks/icar_priors.stan
  matrix[N, N] field_root;                        // its square is the pseudo-inverse of D(B) - B
}
transformed data {
  matrix[N, N] C = tcrossprod(field_root);
}
parameters {
#include blocks/layer_parameters.stan
}
transformed parameters {
#include blocks/layer_scales.stan
}
model {
  sigma_mu ~ scale_prior(prior_sigma_mu);
  sigma_eps ~ scale_prior(prior_sigma_eps);
  target += two_scales_log_det(sigma_raw, share_raw, unit_raw);
#include blocks/noise_model.stan
  y ~ covariance_marginal(square(sigma_eps) * C, w, observed, X, beta_mean, beta_precision);
}
generated quantities {
#include blocks/outputs.stan
  {
    matrix[N, N] R = sigma_eps * field_root;
#include blocks/dense_outputs.stan
  }
}
