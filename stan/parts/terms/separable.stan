// The area effect over periods or strata. The area term sets `covariance`, the call that gives C.
//% set layer = "period and " * (periods and (strata or responses > 0)) + ("response" if responses else "stratum" if strata else "period")
//% set unknown = not (linked or pooled or responses)
//: needs N eta {{ covariance_reads }} {{ "left unit" if pooled else "guess" if not textbook }} {{ "sigma_y" if unknown }}
//: needs {{ "between" if responses }}
//: gives A T mu {{ "gap spread" if not pooled }} {{ "rho_time" if periods }} {{ "lasting" if periods and not carar }}
//: about
// Each area has an effect in each {{ layer }} t.
//% if carar
// As CARBayesST's ST.CARar: no trend, and the first period is like a later step.
//% endif
//% if tuned
// Tuned for speed. To edit the model, start from `arealstan stan-code`.
//% endif
//: equation
//   mu[i] = {{ regression }} + effect[a, t],  for the {{ row }} i of area a and {{ layer }} t
//   effect ~ Normal, with covariance C[a, b] R[t, s] between effect[a, t] and effect[b, s]
//% if carar
//   R[t, s] = rho_time^|t - s| (1 - rho_time^(2 min(t, s))) / (1 - rho_time^2)
//% elif periods
//   R[t, s] = lasting + (1 - lasting) rho_time^|t - s|{{ ",  times `common` between two strata" if strata }}{{ ",  times `between`" if responses }}
//% elif responses
//   R = between
//% else
//   R[t, s] = 1, or `common` between two strata
//% endif
//: sizes
int<lower=1> A, T; // areas; {{ ("periods times " * periods + "responses") if responses else "periods times strata" if periods and strata else "periods" if periods else "strata" }}
//: data
//% if periods and overlap
int<lower=1> M; // moments
matrix<lower=0>[M, M] lag; // the time between two, in typical steps
matrix<lower=0>[T, M] window; // each period's weights on them
//% elif periods
matrix<lower=0>[T, T] lag; // the time between two periods, in typical steps
//% endif
//% if strata
matrix[T, T] same_stratum; // 1 or 0
//% endif
//% if responses
array[T] int<lower=1, upper=N_responses> response_of; // which response each is of
//% endif
//% if not textbook
//: guesses
vector<lower=0>[A] area_se; // a guess at the errors, as an area's part
matrix[T, T] period_se; // times a {{ "period" if periods else layer }}'s
//% endif
//: transformed data
//% if not textbook
matrix[T, T] whitener = inverse(period_se);
//% endif
//% if carar
matrix[T, T] age; // min(t, s)
for (t in 1:T) for (s in 1:T) age[t, s] = 1 + fmin(lag[1, t], lag[1, s]);
//: parameters
real<lower=0, upper=1> rho_time; // the share that the next period keeps
//: hyperparameters
matrix[T, T] R = exp(log(rho_time) * lag) .* (1 - exp(2 * log(rho_time) * age))
                 / (1 - square(rho_time));
//% elif periods
//: parameters
real<lower=0, upper=1> lasting; // the share of their variance that never changes
real<lower=0, upper=1> rho_time; // the rest's correlation, one step apart
//: hyperparameters
matrix[T, T] R = lasting + (1 - lasting) * {{ "window * " if overlap }}exp(log(rho_time) * lag){{ " * window'" if overlap }};
//: prior lasting
lasting ~ beta(1, 1);
//% endif
//% if periods
//: prior rho_time
rho_time ~ beta(1, 1);
//% endif
//% if strata
//: parameters
real<lower=0, upper=1> common; // the share that an area's strata have alike
//: hyperparameters
{{ "R .*=" if periods else "matrix[T, T] R =" }} common + (1 - common) * same_stratum;
//: prior common
common ~ beta(1, 1);
//% elif responses
//: hyperparameters
{{ "R .*=" if periods else "matrix[T, T] R =" }} between[response_of, response_of];
//% endif
//% if textbook
//: parameters
vector[N] mu; // {{ meaning }}
//% else
//: raw parameters
vector[A * T] mu_raw;
//: areas
vector[N] mu; // {{ meaning }}
{{ "real density_raw;" if tuned else "vector[A * T] mu_sd_raw;" }}
//% if pooled
matrix[A, T] effect;
//% endif
{
  // For the sampler alone: mu, from units that are standard normal if the guesses are right.
  vector[A] s = {{ "sqrt(square(area_se) + sum(square(sigma_y)))" if unknown else "area_se" }};
  matrix[A, A] space = {{ covariance }} ./ (s * s');
  matrix[T, T] time = tcrossprod(whitener * cholesky_decompose(R));
  matrix[A, A] V = eigenvectors_sym(space);
  matrix[T, T] U = eigenvectors_sym(time);
  matrix[A, T] signal = columns_dot_product(V, space * V)' * columns_dot_product(U, time * U);
  matrix[A, T] root = sqrt(signal ./ (1 + signal));
  matrix[A, T] seen = diag_pre_multiply(inv(s), to_matrix({{ left }}, A, T)) * whitener';
  matrix[A, T] x = root .* (root .* (V' * seen * U) + V' * to_matrix(mu_raw, A, T) * U);
//% if pooled
  effect = diag_pre_multiply(s, V * x * (period_se * U)');
  mu = eta + to_vector(effect)[unit];
//% else
  mu = eta + to_vector(diag_pre_multiply(s, V * x * (period_se * U)'));
//% endif
//% endif
//% if tuned
  // The sampler's own axes make the effects independent, so their density needs no more.
  density_raw = -0.5 * sum(square(x) ./ signal + log1p(signal));
}
//: effects
target += density_raw;
//% else
//% if not textbook
  mu_sd_raw = to_vector(diag_pre_multiply(s, root));
}
//: jacobians
target += sum(log(mu_sd_raw)); // Jacobian from the sampler's units
//% endif
//: effects
matrix[A, A] C_root = cholesky_decompose({{ covariance }});
matrix[T, T] R_root = cholesky_decompose(R);
//% if not pooled
matrix[A, T] effect = to_matrix(mu - eta, A, T);
//% endif
to_vector(mdivide_left_tri_low(R_root, mdivide_left_tri_low(C_root, effect)')) ~ std_normal();
target += -T * sum(log(diagonal(C_root))) - A * sum(log(diagonal(R_root)));
//% endif
//% if not pooled
//: left out
vector[N] gap, spread; // given the others: mu[i] less its mean; its sd
//: before the score
matrix[A, A] C_inverse = inverse({{ covariance }});
matrix[T, T] R_inverse = inverse(R);
spread = inv_sqrt(to_vector(diagonal(C_inverse) * diagonal(R_inverse)'));
gap = square(spread) .* to_vector(C_inverse * to_matrix(mu - eta, A, T) * R_inverse);
//% endif
