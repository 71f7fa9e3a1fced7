// The paper's model written down as it reads, with eps and mu as parameters and B
// relaxed to p. It shares nnsd_paper.stan's way of sampling the disk, so the two
// differ only in what they integrate out.
functions {
#include functions/marginal.stan
#include functions/network.stan
#include functions/disk.stan
}
data {
  int N;
  vector[N] y;
  vector[N] se;
  vector[N] x;
  real x_origin;                                  // 0 as written; mean(x) eases sampling
  matrix[N, 2] location;
}
transformed data {
#include blocks/pairs.stan
  vector[pairs] d1 = pair_distances(location, ends);
}
parameters {
  real alpha;
  real<lower=0, upper=1> gamma;
  matrix[N, 2] z_raw;
  real level;
  real slope;
  real<lower=0> variance_mu;
  real<lower=0> variance_eps;
  sum_to_zero_vector[N] eps;
  vector[N] mu;
}
transformed parameters {
  vector[2] beta = [level - slope * x_origin, slope]';
}
model {
  matrix[N, 2] z = spread_on_disk(z_raw);
  target += -0.5 * (sum(rows_dot_self(z)) + sum(rows_dot_self(z_raw)));
  alpha ~ normal(0, sqrt(3));
  beta ~ normal(0, 10);
  variance_mu ~ inv_gamma(2, 1);
  variance_eps ~ inv_gamma(2, 1);
  vector[pairs] p = inv_logit(alpha - gamma * d1 - (1 - gamma) * pair_distances(z, ends));
  matrix[N, N] L = laplacian(pair_matrix(p, cell, N));
  target += 0.5 * (log_det_from_root(cholesky_decompose(L + 1.0 / N)) - (N - 1) * log(variance_eps)
                   - dot_product(eps, L * eps) / variance_eps);
  mu ~ normal(beta[1] + beta[2] * x + eps, sqrt(variance_mu));
  y ~ normal(mu, se);
}
