{# Normal errors that correlate within an area. No row has a likelihood of its own, so this has its
   own score. #}
//% set T = "T" if separable else "N_periods"
//: needs A N {{ T }} observed y se mu log_lik {{ "gap spread" if integrated }}
//: about
//% if responses
// An area's sampling errors correlate.
//% else
// The periods overlap: each is a mean over moments, and their errors correlate.
//% endif
//: response equation
//   y[i] ~ Normal(mu[i], se[i]^2),  correlated within an area
//: data
array[A, {{ T }}] int<lower=1, upper=N> cells; // each area's
array[A] matrix[{{ T }}, {{ T }}] error_precision; // of the errors' correlation; 0 if no data
//: likelihood
target += -sum(log(se[observed]));
for (a in 1:A) { // the likelihood; the score below states it again
  vector[{{ T }}] error = (y[cells[a]] - mu[cells[a]]) ./ se[cells[a]];
  target += -0.5 * dot_product(error, error_precision[a] * error);
}
//: score
for (a in 1:A) {
  vector[{{ T }}] error = (y[cells[a]] - mu[cells[a]]) ./ se[cells[a]];
  vector[{{ T }}] pull = error_precision[a] * error;
  for (t in 1:{{ T }}) { // the other errors predict part of this one
    int i = cells[a, t];
    real own = error_precision[a, t, t];
//% if integrated
    if (own > 0) log_lik[i] = normal_lpdf(gap[i] + se[i] * pull[t] / own | 0,
                                          hypot(spread[i], se[i] / sqrt(own)));
//% else
    if (own > 0) log_lik[i] = normal_lpdf(se[i] * pull[t] / own | 0, se[i] / sqrt(own));
//% endif
  }
}
