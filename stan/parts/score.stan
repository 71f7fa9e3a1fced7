// The leave-one-out score. If a term says how a row's mu is spread given the other rows', mu is
// integrated out. `density` is the family's, with %s for its mean.
//: needs observed log_lik mu
//% set own = effect_density is defined
//% if integrated and tuned and normal
//: needs y se gap spread
//: score
for (i in observed) log_lik[i] = normal_lpdf(y[i] | mu[i] - gap[i], hypot(spread[i], se[i]));
//% elif integrated
//: needs {{ reads }} {{ "e sigma_mu effect_lpdf" if own else "gap spread" }} {{ "inverse_link" if linked }}
//: transformed data
int J = 57; // the score's grid, in sds: finest near 0
vector[J] node = 0.005 * sinh(linspaced_vector(J, -8.4, 8.4));
vector[J] log_width = log(0.3 * hypot(node, 0.005));
//: score
//% set m = "mu[i] + %s * node" % ("sigma_mu" if own else "spread[i]")
//% set term = density % ("rate[j]" if linked else "m[j]")
for (i in observed) {
  vector[J] {{ "rate = inverse_link(%s)" % m if linked else "m = " + m }}; // mu[i] is integrated out
//% if own
  vector[J] terms = log_width;
  for (j in 1:J) {
    terms[j] += {{ effect_density }};
    terms[j] += {{ term }};
  }
//% else
  vector[J] terms = log_width - 0.5 * (square(node + gap[i] / spread[i]) + log(2 * pi()));
  for (j in 1:J) terms[j] += {{ term }};
//% endif
  log_lik[i] = log_sum_exp(terms);
}
//% else
//: needs {{ reads }} {{ "mu_original" if linked }}
//: score
for (i in observed) log_lik[i] = {{ "weight[i] * " if weighted }}{{ density % ("mu_original[i]" if linked else "mu[i]") }};
//% endif
