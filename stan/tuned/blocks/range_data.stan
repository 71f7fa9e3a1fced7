  array[N] int<lower=0> count_most;               // above count where that is suppressed
  int<lower=1, upper=N_observed> N_hidden;
  array[N_hidden] int<lower=1, upper=N> hidden;   // the areas with a suppressed count
  array[N_observed - N_hidden] int<lower=1, upper=N> exact;
  int<lower=2> width;                             // the most values in any range
