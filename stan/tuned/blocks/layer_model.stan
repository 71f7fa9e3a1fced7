  sigma_mu ~ scale_prior(prior_sigma_mu);
  sigma_eps ~ scale_prior(prior_sigma_eps);
  target += two_scales_log_det(sigma_raw, share_raw, unit_raw);
#include blocks/noise_model.stan
