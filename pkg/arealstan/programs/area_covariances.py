"""Each model's covariance between areas, written into the program over periods or strata."""

from collections.abc import Callable
from functools import partial

from arealstan.programs.drafts import Draft

_PC_PRIOR = """
// The penalised-complexity prior with P(phi < limit) = chance, up to a constant.
real pc_lpdf(real phi, real limit, real chance, vector spectrum) {
  vector[rows(spectrum)] x = spectrum - 1;
  real d = sqrt(sum(phi * x - log1p(phi * x))); // distance from no spatial effect
  real decay = -log1m(chance) / sqrt(sum(limit * x - log1p(limit * x)));
  return -decay * d + log(phi * sum(square(x) ./ (1 + phi * x)) / d);
}
"""
_NETWORK_FUNCTIONS = {
    "latent": """
// d2, between all pairs of positions: the straight line, rounded off near 0.
matrix latent_distances(matrix z) {
  matrix[rows(z), rows(z)] half = rep_matrix(rows_dot_self(z), rows(z)) - tcrossprod(z);
  return sqrt(1 + (half + half')) - 1; // half + half' is the squared distance
}""",
    "p": """
// p, for all pairs. Neighbours share their effect, so p must be a correlation matrix.
matrix neighbour_probability(matrix d, real alpha, real kappa) {
  return inv_logit(alpha) * exp(-kappa * d);
}
""",
}


def _space(
    draft: Draft,
    *,
    title: str,
    equation: str,
    arguments: str,
    body: str,
    data: str,
    parameters: str,
    priors: str,
) -> None:
    draft.swap("Independent area effects,", f"{title},")
    draft.swap("sigma_mu^2 I", equation)
    draft.swap("(int A, real sigma_mu)", f"({arguments})")
    draft.swap("(A, sigma_mu)", f"({', '.join(x.split()[-1] for x in arguments.split(','))})")
    draft.swap_line("return diag_matrix(", body)
    draft.before("vector[P] beta_mean", data)
    draft.swap_line("real<lower=0> sigma_mu;", parameters)
    draft.swap_line("sigma_mu ~ ", priors)


def _icar(draft: Draft) -> None:
    _space(
        draft,
        title="ICAR and independent area effects",
        equation="sigma_eps^2 (D(B) - B)^-1 + sigma_mu^2 I,  for the borders B",
        arguments="matrix field_covariance, real sigma_eps, real sigma_mu",
        body="return add_diag(square(sigma_eps) * field_covariance, square(sigma_mu));",
        data="matrix[A, A] field_covariance; // the pseudo-inverse of D(B) - B\n"
        "real<lower=0> field_sd; // the field's typical sd if sigma_eps is 1",
        parameters="real<lower=0> sigma_eps, sigma_mu; // scales of the two effects",
        priors="sigma_eps ~ normal(0, y_scale / field_sd);\nsigma_mu ~ normal(0, y_scale);",
    )


def _bym2(draft: Draft) -> None:
    draft.before("// C, between the areas", _PC_PRIOR)
    _space(
        draft,
        title="BYM2",
        equation="sigma^2 (phi F + (1 - phi) I),  for the scaled ICAR covariance F",
        arguments="matrix field_covariance, real sigma, real phi",
        body="return square(sigma) * add_diag(phi * field_covariance, 1 - phi);",
        data="matrix[A, A] field_covariance; // F\nvector<lower=0>[A] spectrum; // its eigenvalues",
        parameters="real<lower=0> sigma; // sd of the whole area effect\n"
        "real<lower=0, upper=inv_logit(12)> phi; // its variance's spatial share, cut as in INLA",
        priors="sigma ~ exponential(-log(0.01) / (3 * y_scale));\nphi ~ pc(0.5, 0.5, spectrum);",
    )
    draft.after(
        "vector[N] se = ", "real sigma_eps = sigma * sqrt(phi), sigma_mu = sigma * sqrt(1 - phi);"
    )


def _leroux(draft: Draft) -> None:
    _space(
        draft,
        title="Leroux's conditional autoregression",
        equation="sigma^2 (rho (D(B) - B) + (1 - rho) I)^-1,  for the borders B",
        arguments="matrix laplacian, real sigma, real rho",
        body="return square(sigma) * inverse_spd(add_diag(rho * laplacian, 1 - rho));",
        data="matrix[A, A] laplacian; // D(B) - B",
        parameters="real<lower=0> sigma; // scale of the area effects\n"
        "real<lower=0, upper=1> rho; // at 0 they are independent, and at 1 ICAR",
        priors="sigma ~ normal(0, 2 * y_scale);\nrho ~ beta(1, 1);",
    )


def _sar(draft: Draft) -> None:
    _space(
        draft,
        title="A simultaneous autoregression",
        equation="sigma^2 ((I - rho W)' (I - rho W))^-1",
        arguments="matrix neighbour_mean, real sigma, real rho",
        body="return square(sigma) * inverse_spd(crossprod(add_diag(-rho * neighbour_mean, 1)));",
        data="matrix[A, A] neighbour_mean; // W: the mean of each area's neighbours",
        parameters="real<lower=0> sigma; // scale of the area effects\n"
        "real<lower=-1, upper=1> rho; // how far each follows its neighbours' mean",
        priors="sigma ~ normal(0, y_scale);\nrho ~ normal(0, 1);",
    )


def _network(draft: Draft, name: str, positions: Callable[[Draft], None] | None) -> None:
    blend = {"NNSD": "(gamma d1 + (1 - gamma) d2)", "NN": "d1", "SD": "d2"}[name]
    functions = _NETWORK_FUNCTIONS["latent"] * bool(positions) + _NETWORK_FUNCTIONS["p"]
    draft.before("// C, between the areas", functions)
    _space(
        draft,
        title=name,
        equation=f"sigma^2 p\n//   p[a, b] = inv_logit(alpha) exp(-kappa {blend}),  p[a, a] = 1",
        arguments="matrix p, real sigma",
        body="return square(sigma) * add_diag(p, 1 - diagonal(p));",
        data="matrix<lower=0>[A, A] distance; // d1, geographic: about 1 across a border\n"
        * (name != "SD")
        + "int<lower=0> K; // latent covariates\nmatrix[A, K] S; // their values, standardised"
        * bool(positions),
        parameters="real<lower=0> sigma; // sd of the area effects\n"
        "real alpha; // log odds of being neighbours at distance 0\n"
        + "real<lower=0, upper=1> gamma; // weight of geography\n" * (name == "NNSD")
        + "real<lower=0> kappa; // how fast p decays",
        priors="sigma ~ normal(0, 2 * y_scale);\nalpha ~ normal(1, 2);\n"
        + "gamma ~ beta(1, 1);\n" * (name == "NNSD")
        + "kappa ~ lognormal(-0.7, 1);",
    )
    blended = {
        "NNSD": "gamma * distance + (1 - gamma) * {}",
        "NN": "distance",
        "SD": "{}",
    }[name]
    gap = "\n" + " " * 39 if name == "NNSD" else " "
    draft.before(
        "vector[T] walk_sd_raw",
        f"matrix[A, A] p = neighbour_probability({blended.format('latent_distances(z)')},"
        f"{gap}alpha, kappa);",
    )
    _loosen_walk(draft)
    if positions:
        positions(draft)
        _borders(draft, blended.format("d2"))


def _borders(draft: Draft, blended: str) -> None:
    draft.before(
        "vector[P] beta_mean",
        "int<lower=0> N_edges; // borders\n"
        "array[N_edges] int<lower=1, upper=A> node1, node2; // the two areas of each",
    )
    draft.add(
        "generated quantities",
        f"""
        vector[N_edges] border_contrast; // 1 - p, over that at the borders' median d2
        if (N_edges > 0) {{
          vector[N_edges] across = diagonal(latent_distances(z)[node1, node2]);
          matrix[A, A] d2 = rep_matrix(sort_asc(across)[(N_edges + 1) %/% 2], A, A);
          matrix[A, A] usual = neighbour_probability({blended}, alpha, kappa);
          border_contrast = (1 - diagonal(p[node1, node2])) ./ (1 - diagonal(usual[node1, node2]));
        }}
        """,
    )


def _loosen_walk(draft: Draft) -> None:
    """All the areas can move together, so the data say less of the trend."""
    draft.before(
        "vector[T] walk_sd_raw",
        "real shared_raw = square(sigma) * mean(p); // the variance of a period's mean effect",
    )
    draft.swap(
        "+ walk_information / walk_noise)",
        "+ walk_information\n"
        + " " * 35
        + "/ (walk_noise + shared_raw * (1 - lasting) * (1 - rho_time)))",
    )


def _fixed_positions(draft: Draft) -> None:
    draft.subtitle("Each area lies at S delta, where the squares of delta add up to 1.")
    draft.add(
        "parameters", "vector<lower=0>[K > 1 ? K : 0] delta_raw; // one covariate needs no scale"
    )
    draft.before(
        "matrix[A, A] p = ",
        """
        vector[K] delta = rep_vector(1, K); // each latent covariate's scale
        if (K > 1) delta = delta_raw / sqrt(dot_self(delta_raw));
        matrix[A, max(K, 1)] z = rep_matrix(0, A, max(K, 1)); // latent positions
        if (K > 0) z = S * diag_matrix(delta);
        """,
    )
    draft.before("walk ~ ", "delta_raw ~ std_normal(); // every direction is equally likely")
    draft.add(
        "generated quantities",
        "vector[K > 1 ? K : 0] delta_length; // how strongly each covariate places the areas\n"
        "if (K > 1) delta_length = delta;",
    )


def _learned_positions(draft: Draft) -> None:
    draft.after("//   p[a, b] = ", "//   z[a] ~ Normal(S[a] delta, sigma_z^2 I)")
    draft.before("vector[P] beta_mean", "real<lower=0> sigma_z; // sd of a position around S delta")
    draft.before("int J = 57;", "int D = 5; // latent dimensions; in fewer, chains jam")
    draft.add("parameters", "matrix[K, D] delta; // the covariates' pull on z\nmatrix[A, D] z_raw;")
    draft.before(
        "matrix[A, A] p = ",
        "matrix[A, D] z = sigma_z * z_raw; // latent positions\nif (K > 0) z += S * delta;",
    )
    draft.before("walk ~ ", "to_vector(delta) ~ normal(0, 1);\nto_vector(z_raw) ~ std_normal();")
    draft.add(
        "generated quantities",
        "vector[K] delta_length = sqrt(rows_dot_self(delta)); // each covariate's pull",
    )
    # Left as it is, sigma lies on a narrow ridge with kappa, which halves the sampler's step.
    draft.swap_line("real<lower=0> sigma;", "")
    draft.after("vector[P] beta_raw;", "real<lower=0> sigma_raw;")
    draft.before(
        "real shared_raw",
        """
        // The data fix an area's own move in one step. sigma_raw is about that.
        real unit_raw = inv_sqrt((1 - mean(p)) * (0.05 + (1 - lasting) * (1 - rho_time)));
        real sigma = unit_raw * sigma_raw; // sd of the area effects
        """,
    )
    draft.after("target += sum(log(walk_sd_raw));", "target += log(unit_raw);")


SPACES: dict[str, Callable[[Draft], None]] = {
    "iid": lambda draft: None,
    "icar": _icar,
    "bym2": _bym2,
    "leroux": _leroux,
    "sar": _sar,
    "nn": partial(_network, name="NN", positions=None),
    "nnsd": partial(_network, name="NNSD", positions=_learned_positions),
    "sd": partial(_network, name="SD", positions=_learned_positions),
    "nnsd_fixed": partial(_network, name="NNSD", positions=_fixed_positions),
    "sd_fixed": partial(_network, name="SD", positions=_fixed_positions),
}
