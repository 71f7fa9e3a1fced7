/* For count responses. Include poisson.stan or binomial.stan first. */

/**
 * log p(count[i]) when mu[i] ~ Normal(centre[i], variance[i]), by Gauss-Hermite
 * quadrature around the integrand's mode.
 *
 * @param at_risk Exposure or trials
 * @param y, v A normal approximation to the likelihood of mu, to start from
 * @param hermite Standard normal quadrature: nodes (column 1) and weights (column 2)
 */
vector count_marginal(vector count, vector at_risk, vector centre, vector variance,
                      vector y, vector v, data matrix hermite) {
  int N = rows(count);
  vector[N] mode = centre + variance ./ (variance + v) .* (y - centre);
  vector[N] curvature;
  // The likelihood's slope grows exponentially, so a long step is cut to about its logarithm.
  for (newton_step in 1:20) {
    curvature = inv(variance) + at_risk .* cumulant_curvature(mode);
    mode += asinh((count - at_risk .* cumulant_slope(mode) - (mode - centre) ./ variance)
                  ./ curvature);
  }
  vector[N] peak = count .* mode - at_risk .* cumulant(mode) - square(mode - centre) ./ (2 * variance);
  vector[N] integral = rep_vector(0, N);
  for (j in 1:rows(hermite)) {
    vector[N] mu = mode + hermite[j, 1] * inv_sqrt(curvature);
    integral += hermite[j, 2] * exp(count .* mu - at_risk .* cumulant(mu)
                                    - square(mu - centre) ./ (2 * variance)
                                    - peak + square(hermite[j, 1]) / 2);
  }
  return peak + log(integral) - 0.5 * log(variance .* curvature) + count_constant(count, at_risk);
}
