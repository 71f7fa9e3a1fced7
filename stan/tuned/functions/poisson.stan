/*
 * The Poisson response, with mu the log rate. Its log probability is
 * count mu - exposure cumulant(mu) + count_constant.
 */
vector cumulant(vector mu) {
  return exp(mu);
}
vector cumulant_slope(vector mu) {
  return exp(mu);
}
vector cumulant_curvature(vector mu) {
  return exp(mu);
}
vector count_constant(vector count, vector exposure) {
  return lmultiply(count, exposure) - lgamma(count + 1);
}
