#include blocks/outputs.stan
  vector[N] degree;                               // expected number of neighbours
  real log_weight;                                // log p(y | B) - log p(y | p)
