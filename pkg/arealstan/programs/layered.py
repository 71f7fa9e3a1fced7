"""Each model's plain program over time or strata: iid_time.stan, with another covariance."""

from collections.abc import Callable

from arealstan.programs.area_covariances import SPACES
from arealstan.programs.drafts import Draft

BASE = "iid_time"


def _without(draft: Draft, *names: str) -> None:
    """The trend, and every line that has one of these names."""
    draft.swap(" + trend[t]", "")
    draft.swap(" + to_vector(rep_matrix(trend', A))", "")
    draft.swap("// Jacobians from the sampler's units", "")
    draft.swap("(mu_sd_raw));", "(mu_sd_raw)); // Jacobian from the sampler's units")
    draft.swap("intercept and the time", "intercept's column")
    unused = ("walk", "trend_root", "sigma_trend", "shared_raw", *names)
    lines = draft.source.splitlines(keepends=True)
    draft.source = "".join(x for x in lines if not any(name in x for name in unused))


def _strata(draft: Draft) -> None:
    draft.swap(
        "over time. A cell is one area in one period.",
        "by period and stratum. Each t is one of each.",
    )
    draft.swap("rho_time^|t - s|", "rho_time^|t - s|,  times `common` between two strata")
    draft.swap("// areas, periods; cells run period by period", "// areas; periods times strata")
    draft.before("matrix[N, P] X;", "matrix[T, T] same_stratum; // 1 or 0")
    draft.before(
        "vector[P] beta_raw;",
        "real<lower=0, upper=1> common; // the share that an area's strata have alike",
    )
    draft.after("matrix[T, T] R = ", "R .*= common + (1 - common) * same_stratum;")
    draft.before("sigma_y ~", "common ~ beta(1, 1);")


def _one_period(draft: Draft) -> None:
    draft.swap(
        "by period and stratum. Each t is one of each.",
        "by stratum. A cell is one area's one stratum.",
    )
    draft.swap("lasting + (1 - lasting) rho_time^|t - s|,  times ", "1, or ")
    draft.swap("periods times strata", "strata")
    draft.swap("and period t", "and stratum t")
    draft.swap("R .*= ", "matrix[T, T] R = ")
    _without(draft, "lasting", "rho_time", "] lag;")


def _steps() -> dict[str, list[Callable[[Draft], None]]]:
    endings = {"time": [], "time_strata": [_strata], "strata": [_strata, _one_period]}
    return {
        f"{model}_{ending}": [space, *more]
        for model, space in SPACES.items()
        for ending, more in endings.items()
        if ending != "strata" or model not in ("nnsd", "sd")
    }


STEPS = _steps()
"""For each program that stands in for a file, what makes it from BASE."""


def carar(draft: Draft) -> None:
    draft.subtitle("As CARBayesST's ST.CARar: no trend, and the first period is like a later step.")
    draft.swap(
        "lasting + (1 - lasting) rho_time^|t - s|",
        "rho_time^|t - s| (1 - rho_time^(2 min(t, s))) / (1 - rho_time^2)",
    )
    draft.swap(
        "the rest's correlation, one step apart",
        "the share that the next period keeps",
    )
    draft.swap_line(
        "matrix[T, T] R = ",
        "matrix[T, T] R = exp(log(rho_time) * lag) .* (1 - exp(2 * log(rho_time) * age))\n"
        "                 / (1 - square(rho_time));",
    )
    draft.add(
        "transformed data",
        "matrix[T, T] age; // min(t, s)\n"
        "for (t in 1:T) for (s in 1:T) age[t, s] = 1 + fmin(lag[1, t], lag[1, s]);",
    )
    _without(draft, "lasting")


def overlap(draft: Draft) -> None:
    draft.subtitle("The periods overlap: each is a mean over moments, and their errors correlate.")
    draft.swap_line(
        "matrix<lower=0>[T, T] lag;",
        """
        int<lower=1> M; // moments
        matrix<lower=0>[M, M] lag; // the time between two, in typical steps
        matrix<lower=0>[T, M] window; // each period's weights on them
        array[A, T] int<lower=1, upper=N> cells; // each area's
        array[A] matrix[T, T] error_precision; // inverse correlation of the errors; 0 if no data
        """,
    )
    draft.swap("exp(log(rho_time) * lag);", "window * exp(log(rho_time) * lag) * window';")
    draft.swap_line(
        "for (i in observed) y[i] ~",
        """
        target += -sum(log(se[observed]));
        for (a in 1:A) { // the likelihood; the score below states it again
          vector[T] error = (y[cells[a]] - mu[cells[a]]) ./ se[cells[a]];
          target += -0.5 * dot_product(error, error_precision[a] * error);
        }
        """,
    )
    draft.swap_line("real response_lpdf(", "")
    draft.swap_line("// The likelihood of one direct estimate", "")
    draft.swap("    return normal_lpdf(y | mu, se);\n  }\n", "")
    draft.swap("~ Normal(mu[i], se[i]^2)", "~ Normal(mu[i], se[i]^2),  correlated within an area")
    draft.swap(
        draft.between("    for (i in observed) {", "    }\n  }\n"),
        "    for (a in 1:A) {\n"
        "      vector[T] error = (y[cells[a]] - mu[cells[a]]) ./ se[cells[a]];\n"
        "      vector[T] pull = error_precision[a] * error;\n"
        "      for (t in 1:T) { // the other errors predict part of this one\n"
        "        int i = cells[a, t];\n"
        "        real own = error_precision[a, t, t];\n"
        "        if (own > 0) log_lik[i] = normal_lpdf(gap[i] + se[i] * pull[t] / own | 0,\n"
        "                                              hypot(spread[i], se[i] / sqrt(own)));\n"
        "      }\n",
    )
    for part in ("int J = 57;", "vector[J] node = ", "vector[J] log_width = "):
        draft.swap_line(part, "")
