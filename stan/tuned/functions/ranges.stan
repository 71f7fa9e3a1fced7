/* For counts known only as a range. Include poisson.stan or binomial.stan, and counts.stan, first. */

/** Row i holds each count from least[i] to most[i], then most[i] again to fill the row. */
matrix range_counts(data vector least, data vector most, int width) {
  return fmin(rep_matrix(least, width) + rep_matrix(linspaced_row_vector(width, 0, width - 1), rows(least)),
              rep_matrix(most, width));
}

/** The log of each row's sum of exp(terms), given `near`, which is close to its greatest term. */
vector row_log_sums(matrix terms, vector near) {
  return near + log(exp(terms - rep_matrix(near, cols(terms))) * rep_vector(1, cols(terms)));
}

/**
 * The log probability that every count is in its range.
 *
 * @param counts From range_counts()
 * @param constants count_constant() of those, and vastly negative where they only fill a row
 */
real range_log_chance(vector mu, data vector at_risk, data matrix counts, data matrix constants) {
  vector[rows(counts)] likeliest
      = fmin(fmax(at_risk .* cumulant_slope(mu), counts[ : , 1]), counts[ : , cols(counts)]);
  return sum(row_log_sums(counts .* rep_matrix(mu, cols(counts)) + constants,
                          likeliest .* mu + count_constant(likeliest, at_risk))
             - at_risk .* cumulant(mu));
}

/** count_marginal() for ranges. `filler` is 0, or vastly negative where a count only fills a row. */
vector range_marginal(data matrix counts, data matrix filler, vector at_risk, vector centre,
                      vector variance, vector y, vector v, data matrix hermite) {
  matrix[rows(counts), cols(counts)] terms;
  vector[rows(counts)] greatest = rep_vector(-1e300, rows(counts));
  for (k in 1:cols(counts)) {
    terms[ : , k] = count_marginal(counts[ : , k], at_risk, centre, variance, y, v, hermite)
                    + filler[ : , k];
    greatest = fmax(greatest, terms[ : , k]);
  }
  return row_log_sums(terms, greatest);
}
