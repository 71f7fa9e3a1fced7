// bym2.stan for large maps with one unknown sampling variance. In the field's
// eigenbasis the responses are independent, so a gradient costs O(N); a missing
// response is a parameter. The package rotates back to get the area means, from
// beta, sigma_eps, sigma_mu, sigma_y and missing_raw.
functions {
#include blocks/gaussian_functions.stan
}
data {
#include blocks/spectral_data.stan
#include blocks/bym2_priors.stan
}
parameters {
#include blocks/bym2_parameters.stan
#include blocks/spectral_parameters.stan
}
transformed parameters {
#include blocks/bym2_scales.stan
}
model {
#include blocks/bym2_model.stan
#include blocks/spectral_likelihood.stan
}
generated quantities {
#include blocks/spectral_outputs.stan
}
