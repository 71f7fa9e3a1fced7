// bym2.stan for large maps with one unknown sampling variance and no missing
// response. In the field's eigenbasis the responses are independent, so a
// gradient costs O(N). The package rotates back to get the area means, from
// beta, sigma_eps, sigma_mu and sigma_y.
functions {
#include blocks/gaussian_functions.stan
}
data {
#include blocks/spectral_data.stan
#include blocks/bym2_priors.stan
}
parameters {
#include blocks/bym2_parameters.stan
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
