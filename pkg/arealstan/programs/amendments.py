"""What each option changes in a plain program. The files in stan/ have none of them.

A program's name is its file's, then its options in this order: bym2_poisson_varying, say.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from arealstan.programs.drafts import Draft
from arealstan.programs.layered import carar, overlap
from arealstan.programs.tuning import tuned

_RANGES = """
// The likelihood of one count, with every constant. The model and the score both use it.
real response_lpmf(int count, real rate, {size}) {{
  return {likelihood};
}}
// Its sum over all that a suppressed count could be. For any other count, least is most.
real range_lpmf(int least, int most, real rate, {size}) {{
  real total = response_lpmf(least | rate, {name});
  for (k in least + 1:most) total = log_sum_exp(total, response_lpmf(k | rate, {name}));
  return total;
"""
_COUNTS = (
    "array[N] int<lower=0> count, count_most; // events; if suppressed, the least and the most"
)


def _through_link(draft: Draft, inverse: str, linked: str, unlinked: str, functions: str) -> None:
    """Direct estimates give way to a response whose mean is a function of mu."""
    draft.swap_line("real response_lpdf(", "")
    draft.swap_line("return normal_lpdf(y | mu, se);", "")
    draft.swap_line(
        "// The likelihood of one direct estimate",
        f"// From mu to {unlinked}. The model, the score and the estimates all use it.\n"
        f"vector inverse_link(vector mu) {{\n  return {inverse}(mu);\n}}{functions}",
    )
    for part in (
        "vector[N] se = ",
        "sigma_y;",
        "sigma_y ~",
        "direct_se;",
        "noise_unknown;",
        "y_scale;",
    ):
        draft.swap_line(part, "")
    for old, new in (
        ("sigma_trend ~ normal(0, y_scale)", f"sigma_trend ~ normal(0, {LINKED_TREND_SD})"),
        ("(3 * y_scale)", "3"),
        ("2 * y_scale", "2"),
        ("y_scale / field_sd", "1.0 / field_sd"),
        (" / y_scale", ""),
        ("* square(y_scale / sigma)", "/ square(sigma)"),
        ("y_scale", "1"),
        ("sqrt(square(area_se) + sum(square(sigma_y)))", "area_se"),
        ("inv(square(se)", "inv(square(guess_se)"),
        ("e_sd_raw = se", "e_sd_raw = guess_se"),
        (" over these values", ""),
    ):
        draft.swap(old, new, optional=True)
    draft.swap_line("matrix[N, N] root = ", "vector[N] se = guess_se;\nLINE", optional=True)
    draft.swap("vector[N] guess;", "vector[N] guess, guess_se;")
    draft.swap("// area means", f"// {linked}")
    draft.add("transformed parameters", f"vector[N] mu_original = inverse_link(mu); // {unlinked}")
    draft.swap("vector[J] m = ", "vector[J] rate = inverse_link(")
    draft.swap(" * node;", " * node);")


def _respond(draft: Draft, equation: str, data: str, statement: str, call: str) -> None:
    """RATE stands for the area's rate."""
    draft.swap_line("~ Normal(mu[i], se[i]^2)", f"//   {equation}")
    draft.swap_line("vector[N] y;", data)
    draft.swap("y[i] ~ response(mu[i], se[i])", statement.replace("RATE", "mu_original[i]"))
    draft.swap("response_lpdf(y[i] | m[j], se[i])", call.replace("RATE", "rate[j]"))


def _counts(draft: Draft, equation: str, size: str, data: str) -> None:
    rest = f"count_most[i], RATE, {size}[i])"
    _respond(
        draft,
        f"count[i] ~ {equation}",
        f"{_COUNTS}\n{data}",
        f"count[i] ~ range({rest}",
        f"range_lpmf(count[i] | {rest}",
    )


def poisson(draft: Draft) -> None:
    draft.subtitle("For Poisson counts.")
    likelihood = "poisson_lpmf(count | exposure * rate)"
    functions = _RANGES.format(size="real exposure", name="exposure", likelihood=likelihood)
    _through_link(draft, "exp", "log rates", "rates", functions)
    exposure = "vector<lower=0>[N] exposure; // expected counts, or people at risk"
    _counts(draft, "Poisson(exposure[i] exp(mu[i]))", "exposure", exposure)


def binomial(draft: Draft) -> None:
    draft.subtitle("For binomial counts.")
    likelihood = "binomial_lpmf(count | trials, rate)"
    functions = _RANGES.format(size="int trials", name="trials", likelihood=likelihood)
    _through_link(draft, "inv_logit", "log odds", "proportions", functions)
    trials = "array[N] int<lower=1> trials; // people at risk"
    _counts(draft, "Binomial(trials[i], inv_logit(mu[i]))", "trials", trials)


def proportion(draft: Draft) -> None:
    draft.subtitle("For survey proportions.")
    functions = """
// A binomial likelihood whose counts need not be whole. The model and the score both use it.
real response_lpdf(real share, real rate, real n) {
  return lchoose(n, n * share) + lmultiply(n * share, rate) + lmultiply(n - n * share, 1 - rate);
"""
    _through_link(draft, "inv_logit", "log odds", "proportions", functions)
    _respond(
        draft,
        "share[i] ~ Binomial(n[i], inv_logit(mu[i])) / n[i],  for the effective size n",
        "vector<lower=0, upper=1>[N] share; // direct estimates\n"
        "vector<lower=0>[N] effective_size; // of a simple random sample as precise",
        "share[i] ~ response(RATE, effective_size[i])",
        "response_lpdf(share[i] | RATE, effective_size[i])",
    )


def sample_size(draft: Draft) -> None:
    draft.subtitle("The sampling variances are estimates too.")
    draft.swap_line(
        "vector<lower=0>[N] direct_se;",
        """
        vector<lower=0>[N] reported_se; // their standard errors, which are estimates too
        vector<lower=0>[N] freedom; // the degrees of freedom of each
        vector<lower=0>[N] expected_se; // what a sample of that size usually has
        real<lower=0> prior_freedom; // how many degrees of freedom that is worth
        """,
    )
    draft.add(
        "transformed data",
        """
        // Each variance's posterior mean, under an inverse gamma prior around the expected one.
        vector[N] squares = (freedom + 1) .* square(reported_se);
        squares += prior_freedom * square(expected_se);
        vector[N] direct_se = sqrt(squares ./ (freedom + prior_freedom));
        """,
    )


def _regression_gains(draft: Draft, lines: str, after: str = "vector[N] eta = ") -> None:
    """The regression becomes `eta`, if it is not yet, and these lines add to it."""
    if "vector[N] eta" not in draft.source:
        draft.swap("X * beta", "eta")
        draft.after("vector[P] beta = ", "vector[N] eta = X * beta; // the regression")
    draft.after(after, lines)


def population(draft: Draft) -> None:
    draft.subtitle("Each area is a finite population, whose own mean strays from the long-run one.")
    draft.before("vector[P] beta_mean", "vector<lower=0>[N] finite_sd; // how far, given its size")
    draft.add("parameters", "vector[N] finite_raw;")
    _regression_gains(draft, "eta += finite_sd .* finite_raw;")
    draft.before("for (i in observed) " + _response_name(draft), "finite_raw ~ std_normal();")


def _response_name(draft: Draft) -> str:
    return next(
        x for x in ("y[i] ~", "count[i] ~", "share[i] ~") if f"observed) {x}" in draft.source
    )


def covariate_se(draft: Draft) -> None:
    draft.subtitle("Some covariates have errors: x ~ Normal(x_expected, sigma_x^2) is not seen.")
    draft.before(
        "vector[P] beta_mean",
        """
        int<lower=1> M, Q; // covariates with errors; terms that predict each
        array[M] int<lower=1, upper=P> noisy; // their columns of X, which hold a first guess
        matrix[N, M] x_reported, x_se; // the survey's values, and their standard errors
        matrix[N, M] x_guess; // a regression on other covariates and neighbours
        array[M] matrix[N, Q] x_basis; // the ways in which that could be off
        vector<lower=0>[M] x_scale; // sd of the reported values around it
        """,
    )
    draft.add(
        "parameters",
        "vector<lower=0>[M] sigma_x; // sd of the true values around x_expected\n"
        "matrix[Q, M] basis_raw;\nmatrix[N, M] x_raw;",
    )
    _regression_gains(
        draft,
        """
        matrix[N, M] x_expected;
        for (k in 1:M) { // x is the true value, given the reported one
          x_expected[:, k] = x_guess[:, k] + x_basis[k] * basis_raw[:, k];
          vector[N] trust = square(sigma_x[k] ./ hypot(x_se[:, k], sigma_x[k]));
          vector[N] x = trust .* x_reported[:, k] + (1 - trust) .* x_expected[:, k]
                        + sqrt(trust) .* x_se[:, k] .* x_raw[:, k];
          eta += beta[noisy[k]] * (x - X[:, noisy[k]]);
        }
        """,
    )
    draft.before(
        "for (i in observed) " + _response_name(draft),
        """
        sigma_x ~ normal(0, x_scale);
        to_vector(basis_raw) ~ normal(0, 10);
        for (k in 1:M) x_reported[:, k] ~ normal(x_expected[:, k], hypot(x_se[:, k], sigma_x[k]));
        to_vector(x_raw) ~ std_normal();
        """,
    )


def varying(draft: Draft) -> None:
    draft.subtitle("Some slopes vary, each by a field of its own on the same neighbours.")
    draft.before(
        "vector[P] beta_mean",
        "int<lower=1> V; // slopes that vary\n"
        "array[V] int<lower=1, upper=P> varying; // their columns of X",
    )
    draft.add(
        "parameters",
        "vector<lower=0>[V] sigma_slope; // sd of each, for one sd of its covariate\n"
        "matrix[N, V] field_raw;",
    )
    if "matrix[N, N] p = " in draft.source:
        after, prior = "matrix[N, N] p = ", "to_vector(field_raw) ~ std_normal();"
        field = "cholesky_decompose(add_diag(p / inv_logit(alpha), 1e-6)) * field_raw[:, k]"
    else:
        after = "vector[N] eta = "
        centred = "field_raw[:, k] - mean_share .* (member * (member' * field_raw[:, k]))"
        field = f"field_scale\n                            .* ({centred})"
        prior = """
        for (k in 1:V) { // each slope's field is ICAR too
          target += -0.5 * dot_self(field_raw[node1, k] - field_raw[node2, k]);
          member' * field_raw[:, k] ~ normal(0, sqrt(component_size));
        }
        """
    _regression_gains(
        draft,
        f"""
        matrix[N, V] area_slope;
        for (k in 1:V) {{
          vector[N] x = X[:, varying[k]];
          vector[N] field = {field};
          area_slope[:, k] = beta[varying[k]] + sigma_slope[k] / sd(x) * field;
          eta += sigma_slope[k] / sd(x) * field .* (x - mean(x));
        }}
        """,
        after,
    )
    rate = "2 / y_scale" if "y_scale" in draft.source else "2"
    draft.after("beta ~ multi_normal(", f"sigma_slope ~ exponential({rate});")
    draft.before("for (i in observed) " + _response_name(draft), prior)


class Option(NamedTuple):
    amend: Callable[[Draft], None]
    telltale: str
    """Text that a program has only with this option."""


OPTIONS = {
    "carar": Option(carar, "] age;"),
    "overlap": Option(overlap, "error_precision;"),
    "poisson": Option(poisson, "poisson_lpmf(count | exposure * rate)"),
    "binomial": Option(binomial, "binomial_lpmf(count | trials, rate)"),
    "proportion": Option(proportion, "effective_size;"),
    "sample_size": Option(sample_size, "reported_se;"),
    "population": Option(population, "finite_sd;"),
    "covariate_se": Option(covariate_se, "x_reported, x_se;"),
    "varying": Option(varying, "area_slope;"),
    "tuned": Option(tuned, "Tuned for speed"),
}
LINKED = ("poisson", "binomial", "proportion")
"""The options that put a link between mu and the response. They fix any latent positions."""
LINKED_TREND_SD = 0.25
"""Of the prior of sigma_trend, on a log scale. At 1, a short panel's forecast has no mean."""
VARYING_MODELS = ("nnsd", "nn", "sd", "bym2")
ADDITIONS = ("population", "covariate_se", "varying")
"""The options that add to the regression. A program without their lines would ignore them."""


def split_name(name: str) -> tuple[str, list[str]]:
    """The file that a program starts from, and its options."""
    options: list[str] = []
    for option in reversed(OPTIONS):
        if name.endswith(f"_{option}"):
            name, options = name.removesuffix(f"_{option}"), [option, *options]
    fixed = name in ("nnsd", "sd") and any(option in LINKED for option in options)
    return name + "_fixed" * fixed, options


def can_amend(file: str, options: Sequence[str]) -> bool:
    responses = [x for x in options if x in (*LINKED, "sample_size")]
    if "tuned" in options and (not file.endswith("_time") or {"carar", "overlap"} & set(options)):
        return False
    if file.endswith("_strata"):
        return list(options) == ["poisson"]
    if file.endswith("_time") or {"carar", "overlap"} & set(options):
        fits = "carar" not in options or (file == "leroux_time" and "overlap" not in options)
        fits &= not ("overlap" in options and set(options) & set(LINKED))
        return (
            fits
            and file.endswith("_time")
            and len(responses) <= 1
            and not set(options) & set(ADDITIONS)
        )
    if file.endswith("_paper"):
        return set(options) <= {"sample_size"}
    if file in ("nnsd", "sd") and set(options) & set(LINKED):
        return False
    if "varying" in options and file.partition("_")[0] not in VARYING_MODELS:
        return False
    if "population" in options and not {"sample_size", "proportion"} & set(options):
        return False
    return len(responses) <= 1


def amended(
    source: str, options: Sequence[str], first: Sequence[Callable[[Draft], None]] = ()
) -> str:
    if not (options or first):
        return source
    draft = Draft(source)
    for step in first:
        step(draft)
    draft.swap(": the form that the quadrature engine fits", "", optional=True)
    for option in options:
        OPTIONS[option].amend(draft)
    return draft.finished()
