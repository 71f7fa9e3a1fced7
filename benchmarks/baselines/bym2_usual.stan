// The usual non-centred BYM2, scaled and constrained in each component.
data {
  int N;
  int P;
  matrix[N, P] X;                                 // standardised, with the intercept's column
  int E;
  array[2, E] int edge;
  int N_main;                                     // the largest component comes first
  int N_free;
  matrix[N - N_main, N_free] basis;               // of the other components' constraints
  vector[N] is_island;
  vector[N] field_scale;
  int N_observed;
  array[N_observed] int observed;
  int<lower=1, upper=3> family;                   // unknown noise, known variances, Poisson
  vector[N_observed] y;
  vector[N_observed] se;
  array[N_observed] int count;
  vector[N_observed] log_exposure;
}
parameters {
  vector[P] beta;
  real<lower=0> sigma;
  real<lower=0, upper=1> phi;
  vector<lower=0>[family == 1] sigma_y;
  sum_to_zero_vector[N_main] u_main;
  vector[N_free] u_free;
  vector[N] e;
}
model {
  vector[N] u;
  if (N_free > 0) {
    u = append_row(u_main, basis * u_free);
    target += -0.5 * dot_self(is_island .* u);
  } else {
    u = u_main;
  }
  target += -0.5 * dot_self(u[edge[1]] - u[edge[2]]);
  e ~ std_normal();
  beta ~ normal(0, 10);
  sigma ~ std_normal();
  phi ~ beta(0.5, 0.5);
  vector[N] mu = X * beta + sigma * sqrt(phi) * (field_scale .* u) + sigma * sqrt(1 - phi) * e;
  if (family == 1) {
    sigma_y ~ std_normal();
    y ~ normal(mu[observed], sigma_y[1]);
  } else if (family == 2) {
    y ~ normal(mu[observed], se);
  } else {
    count ~ poisson_log(log_exposure + mu[observed]);
  }
}
