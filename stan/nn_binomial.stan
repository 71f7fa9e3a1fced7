// NN (NNSD with gamma = 1), for binomial counts.
//
//   p[i, j]  = inv_logit(alpha) exp(-kappa d1),  p[i, i] = 1
//   mu       ~ Normal(X beta, sigma^2 p)
//   count[i] ~ Binomial(trials[i], inv_logit(mu[i]))
functions {
  // From mu to proportions. The model, the score and the estimates all use it.
  vector inverse_link(vector mu) {
    return inv_logit(mu);
  }
  // The likelihood of one count, with every constant. The model and the score both use it.
  real response_lpmf(int count, real rate, int trials) {
    return binomial_lpmf(count | trials, rate);
  }
  // Its sum over all that a suppressed count could be. For any other count, least is most.
  real range_lpmf(int least, int most, real rate, int trials) {
    real total = response_lpmf(least | rate, trials);
    for (k in least + 1:most) total = log_sum_exp(total, response_lpmf(k | rate, trials));
    return total;
  }
  // p, for all pairs. Neighbours share their effect, so p must be a correlation matrix.
  matrix neighbour_probability(matrix d1, real alpha, real kappa) {
    return inv_logit(alpha) * exp(-kappa * d1);
  }
  matrix effect_covariance(matrix p, real sigma) {
    return square(sigma) * add_diag(p, 1 - diagonal(p));
  }
}
data {
  int<lower=1> N, P, N_observed;                  // areas, coefficients, areas with a response
  array[N_observed] int<lower=1, upper=N> observed; // which areas those are
  matrix[N, P] X;                                 // covariates, with the intercept's column
  array[N] int<lower=0> count, count_most;        // events; if suppressed, the least and the most
  array[N] int<lower=1> trials;                   // people at risk
  matrix<lower=0>[N, N] distance;                 // d1, geographic: about 1 across a border
  vector[P] beta_mean, beta_guess;                // beta's prior mean; a guess, for the sampler
  matrix[P, P] beta_covariance, beta_guess_root;  // the spread of each
  vector[N] guess, guess_se;                      // a guess at mu, for the sampler
}
transformed data {
  int J = 57;                                     // the score's grid, in sds: finest near 0
  vector[J] node = 0.005 * sinh(linspaced_vector(J, -8.4, 8.4));
  vector[J] log_width = log(0.3 * hypot(node, 0.005));
}
parameters {
  real<lower=0> sigma;                            // sd of the area effects
  real<offset=2 * log(sigma)> alpha;              // log odds of being neighbours at distance 0
                                                  // (its offset only helps the sampler)
  real<lower=0> kappa_raw;                        // the rest, in the sampler's units
  vector[P] beta_raw;
  vector[N] mu_raw;
}
transformed parameters {
  vector[P] beta = beta_guess + beta_guess_root * beta_raw;
  vector[N] eta = X * beta;                       // the regression
  real kappa = kappa_raw / square(sigma);         // how fast p decays
  matrix[N, N] p = neighbour_probability(distance, alpha, kappa);
  vector[N] mu, mu_sd_raw;                        // log odds
  {
    // For the sampler alone: mu, from units in which it is near standard normal.
    vector[N] se = guess_se;
    matrix[N, N] root = cholesky_decompose(add_diag(effect_covariance(p, sigma), square(se)));
    row_vector[N] white = mdivide_left_tri_low(root, guess - eta)';
    mu_sd_raw = se .* sqrt(1 - square(se ./ diagonal(root)));
    mu = guess - square(se) .* mdivide_right_tri_low(white, root)' + mu_sd_raw .* mu_raw;
  }
  vector[N] mu_original = inverse_link(mu);       // proportions
}
model {
  beta ~ multi_normal(beta_mean, beta_covariance);
  sigma ~ normal(0, 2);
  alpha ~ normal(1, 2);
  kappa ~ lognormal(-0.7, 1);
  target += sum(log(mu_sd_raw));                  // Jacobian from the sampler's units
  target += -2 * log(sigma);                      // and from kappa_raw: if that goes, so does this

  mu ~ multi_normal(eta, effect_covariance(p, sigma));
  for (i in observed) count[i] ~ range(count_most[i], mu_original[i], trials[i]);
}
generated quantities {
  vector[N] log_lik = rep_vector(0, N);           // the score: log p(area i's data | the others')
  vector[N] gap, spread;                          // given the others: mu[i] less its mean; its sd
  {
    matrix[N, N] precision = inverse(effect_covariance(p, sigma));
    spread = inv_sqrt(diagonal(precision));
    gap = square(spread) .* (precision * (mu - eta));
    for (i in observed) {
      vector[J] rate = inverse_link(mu[i] + spread[i] * node); // mu[i] is integrated out
      vector[J] terms = log_width - 0.5 * (square(node + gap[i] / spread[i]) + log(2 * pi()));
      for (j in 1:J) terms[j] += range_lpmf(count[i] | count_most[i], rate[j], trials[i]);
      log_lik[i] = log_sum_exp(terms);
    }
  }
}
