  alpha ~ normal(prior_alpha[1], prior_alpha[2]);
  kappa ~ scale_prior(prior_kappa);
  sigma ~ scale_prior(prior_sigma);
  // Jacobian from the *_raw parameters
  target += log(sigma) + log(kappa) - 0.5 * log_share(1 - sum(noise_raw));
#include blocks/noise_model.stan
