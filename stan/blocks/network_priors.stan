  alpha ~ normal(prior_alpha[1], prior_alpha[2]);
  kappa ~ scale_prior(prior_kappa);
  sigma ~ scale_prior(prior_sigma);
  target += log(sigma * kappa) - 0.5 * log1m(sum(noise_raw)); // Jacobian from the *_raw parameters
#include blocks/noise_model.stan
