// Independent area effects, for binomial counts.
//
//   mu[i]    = X[i] beta + sigma_mu e[i],  e[i] ~ Normal(0, 1)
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
  // The distribution of one area's effect. The model and the score both use it.
  real effect_lpdf(real e) {
    return std_normal_lpdf(e);
  }
}
data {
  int<lower=1> N, P, N_observed;                  // areas, coefficients, areas with a response
  array[N_observed] int<lower=1, upper=N> observed; // which areas those are
  matrix[N, P] X;                                 // covariates, with the intercept's column
  array[N] int<lower=0> count, count_most;        // events; if suppressed, the least and the most
  array[N] int<lower=1> trials;                   // people at risk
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
  real<lower=0> sigma_mu;                         // scale of the area effects
  vector[P] beta_raw;                             // beta and e, in the sampler's units
  vector[N] e_raw;
}
transformed parameters {
  vector[P] beta = beta_guess + beta_guess_root * beta_raw;
  // For the sampler alone: e, from units in which it is near standard normal.
  vector[N] w_raw = inv(square(guess_se) + square(sigma_mu)), e_sd_raw = guess_se .* sqrt(w_raw);
  vector[N] e = sigma_mu * w_raw .* (guess - X * beta) + e_sd_raw .* e_raw;

  vector[N] mu = X * beta + sigma_mu * e;         // log odds
  vector[N] mu_original = inverse_link(mu);       // proportions
}
model {
  beta ~ multi_normal(beta_mean, beta_covariance);
  sigma_mu ~ normal(0, 1);
  target += sum(log(e_sd_raw));                   // Jacobian from the sampler's units

  for (i in 1:N) e[i] ~ effect();
  for (i in observed) count[i] ~ range(count_most[i], mu_original[i], trials[i]);
}
generated quantities {
  vector[N] log_lik = rep_vector(0, N);           // the score: log p(area i's data | the others')
  for (i in observed) {
    vector[J] rate = inverse_link(mu[i] + sigma_mu * node); // e[i] is integrated out
    vector[J] terms = log_width;
    for (j in 1:J) {
      terms[j] += effect_lpdf(e[i] + node[j]);
      terms[j] += range_lpmf(count[i] | count_most[i], rate[j], trials[i]);
    }
    log_lik[i] = log_sum_exp(terms);
  }
}
