// icar.stan for large maps with one unknown sampling variance.
// bym2_spectral.stan explains the method.
functions {
#include blocks/gaussian_functions.stan
}
data {
#include blocks/spectral_data.stan
#include blocks/icar_priors.stan
}
parameters {
#include blocks/layer_parameters.stan
#include blocks/spectral_parameters.stan
}
transformed parameters {
#include blocks/layer_scales.stan
}
model {
#include blocks/layer_model.stan
#include blocks/spectral_likelihood.stan
}
generated quantities {
#include blocks/spectral_outputs.stan
}
