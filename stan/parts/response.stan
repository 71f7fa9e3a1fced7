// One of several responses, whose own terms and family stand between an opening and a closing.
// `needed` is what they use of the whole, and `tag` goes before each of their names.
//% if opens
//: needs N {{ "eta" if "eta" in needed }} {{ "mu" if "mu" in needed }} {{ "gap spread" if "gap" in needed }}
//: sizes
int<lower=1> {{ tag }}N; // the {{ row }}s of response {{ tag[1:-1] }}
array[{{ tag }}N] int<lower=1, upper=N> {{ tag }}rows;
//% if "observed" in needed
int<lower=1> {{ tag }}N_observed;
array[{{ tag }}N_observed] int<lower=1, upper={{ tag }}N> {{ tag }}observed;
//% endif
//% if "beta" in needed
int<lower=1> {{ tag }}P; // its coefficients
array[{{ tag }}P] int<lower=1, upper=P> {{ tag }}columns;
//: transformed data
matrix[{{ tag }}N, {{ tag }}P] {{ tag }}X = X[{{ tag }}rows, {{ tag }}columns];
//: regression
vector[{{ tag }}P] {{ tag }}beta = beta[{{ tag }}columns];
//% endif
//% if "eta" in needed
//: regression
vector[{{ tag }}N] {{ tag }}eta = eta[{{ tag }}rows];
//% endif
//% if "mu" in needed
//: response
vector[{{ tag }}N] {{ tag }}mu = mu[{{ tag }}rows];
//: before the score
vector[{{ tag }}N] {{ tag }}log_lik = rep_vector(0, {{ tag }}N);
//% endif
//% if "gap" in needed
vector[{{ tag }}N] {{ tag }}gap = gap[{{ tag }}rows], {{ tag }}spread = spread[{{ tag }}rows];
//% endif
//% else
//% if "eta" in needed
//: regression
eta[{{ tag }}rows] = {{ tag }}eta;
//% endif
//% if "mu" in needed
//: score
log_lik[{{ tag }}rows] = {{ tag }}log_lik;
//% endif
//% endif
