// Survey weights, as a pseudo-likelihood. `density` is the family's, with %s for its mean.
//: needs N observed mu {{ reads }} {{ "mu_original" if linked }}
//: gives weight
//: about
// Each record's likelihood is raised to the power of its weight.
//: data
vector<lower=0>[N] weight; // scaled, so that an area's add up to its effective sample size
//: instead of likelihood
for (i in observed) target += weight[i] * {{ density % ("mu_original[i]" if linked else "mu[i]") }};
