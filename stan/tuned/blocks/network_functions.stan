#include blocks/gaussian_functions.stan
#include functions/network.stan
#include functions/neighbourhood.stan
#include functions/kriging.stan
