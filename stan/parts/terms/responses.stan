// How several responses' area effects go together. `sd` is the area term's, and the first's.
//% set Q = "N_responses"
//: gives between response_of
//: equation
//   between[r, s] = sd_ratio[r] sd_ratio[s] correlations[r, s],  with sd_ratio[1] = 1
//% if shared
//   correlations[r, s] = loading[r] loading[s],  for two responses
//% endif
//: sizes
int<lower=2> {{ Q }};
//: guesses
vector<lower=0>[{{ Q }}] ratio_guess; // a guess at each one's sd, over the first's
//% if shared
//: transformed data
vector[{{ Q }}] least = append_row(0, rep_vector(-1, {{ Q }} - 1)); // this settles the component's sign
//: parameters
vector<lower=least, upper=1>[{{ Q }}] loading; // each one's correlation with the shared component
//% else
//: raw parameters
cholesky_factor_corr[{{ Q }}] correlations_raw;
//% endif
//: raw parameters
vector[{{ Q }} - 1] ratio_raw;
//: hyperparameters
vector[{{ Q }}] sd_ratio = ratio_guess .* exp(append_row(0, ratio_raw));
//% for r in range(2, count + 1)
real {{ sd }}_{{ r }} = sd_ratio[{{ r }}] * {{ sd }}; // as {{ sd }}, for response {{ r }}
//% endfor
//% if shared
vector[{{ Q }}] shared = square(loading); // the share of each one's variance that is shared
matrix[{{ Q }}, {{ Q }}] correlations = add_diag(loading * loading', 1 - shared);
//% else
matrix[{{ Q }}, {{ Q }}] correlations = tcrossprod(correlations_raw);
//% endif
matrix[{{ Q }}, {{ Q }}] between = correlations .* (sd_ratio * sd_ratio');
//% for r in range(2, count + 1)
//: prior {{ sd }}_{{ r }}
//% endfor
//% if shared
//: prior loading
//% elif priors.correlation.family == "lkj"
//: priors
correlations_raw ~ lkj_corr_cholesky({{ priors.correlation.arguments[0] }});
//% else
//% set df, scale = priors.correlation.arguments
//: priors
correlations_raw ~ lkj_corr_cholesky(1); // with the next two and the sds' priors, an inverse Wishart
target += -({{ df }} + {{ Q }} + 1) * sum(log(diagonal(correlations_raw)));
target += -0.5 * {{ scale }} * sum((diagonal(inverse(correlations)) - 1) ./ square({{ sd }} * sd_ratio));
//% endif
//: jacobians
target += sum(log({{ sd }} * sd_ratio[2:])); // from ratio_raw to the sds
//: outputs
vector[{{ count * (count - 1) // 2 }}] correlation; // of each pair of responses
{
  int k = 0;
  for (r in 1:{{ Q }}) for (s in r + 1:{{ Q }}) {
    k += 1;
    correlation[k] = correlations[r, s];
  }
}
