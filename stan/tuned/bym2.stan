// BYM2 (Riebler, Sorbye, Simpson and Rue 2016).
//
//   mu = X beta + sigma (sqrt(phi) u + sqrt(1 - phi) e),  e ~ Normal(0, I)
//   y  ~ Normal(mu, diag(v))
//
// u is an ICAR field. In each connected component it sums to zero and its
// variances have geometric mean 1; on an island it is standard normal.
// beta, u and e are integrated out, and restored in the generated quantities.
functions {
#include blocks/gaussian_functions.stan
}
data {
#include blocks/gaussian_data.stan
#include blocks/bym2_priors.stan
  matrix[N, N] field_root;                        // its square is the covariance of u
}
transformed data {
  matrix[N, N] C = tcrossprod(field_root);
}
parameters {
#include blocks/bym2_parameters.stan
}
transformed parameters {
#include blocks/bym2_scales.stan
}
model {
  sigma ~ scale_prior(prior_sigma);
  phi ~ mixing_prior(prior_phi, prior_spectrum);
#include blocks/bym2_noise.stan
  y ~ covariance_marginal(square(sigma_eps) * C, w, observed, X, beta_mean, beta_precision);
}
generated quantities {
#include blocks/outputs.stan
  {
    matrix[N, N] R = sigma_eps * field_root;
#include blocks/dense_outputs.stan
  }
}
