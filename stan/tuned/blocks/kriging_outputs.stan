    vector[N] eta_mean = X * beta + kriged[ : , 1];
    vector[N] eta_variance = kriged[ : , 2];
    eps = eps_prior + kriged[ : , 3];
#include blocks/area_outputs.stan
    log_lik = is_observed .* kriged[ : , 4];
