/*
 * The binomial response, with mu the log odds. Its log probability is
 * count mu - trials cumulant(mu) + count_constant.
 */
vector cumulant(vector mu) {
  return log1p_exp(mu);
}
vector cumulant_slope(vector mu) {
  return inv_logit(mu);
}
vector cumulant_curvature(vector mu) {
  return inv_logit(mu) .* inv_logit(-mu);
}
vector count_constant(vector count, vector trials) {
  return lgamma(trials + 1) - lgamma(count + 1) - lgamma(trials - count + 1);
}
