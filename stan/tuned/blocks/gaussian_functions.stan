#include functions/priors.stan
#include functions/marginal.stan
#include functions/conditional.stan
