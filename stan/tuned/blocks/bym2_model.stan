  sigma ~ scale_prior(prior_sigma);
  phi ~ mixing_prior(prior_phi, prior_spectrum);
#include blocks/bym2_noise.stan
