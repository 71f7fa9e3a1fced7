"""Edits that the quadrature engine must follow, and edits that it must refuse."""

from dataclasses import dataclass, field

import numpy as np

import arealstan

NORMAL, POISSON = "normal_lpdf(y | mu, se)", "poisson_lpmf(count | exposure * rate)"
DECAY = "exp(-kappa * (gamma * d1 + (1 - gamma) * d2))"
LIKELIHOOD = "for (i in observed) y[i] ~ response(mu[i], se[i]);"
BETA = "beta ~ multi_normal(beta_mean, beta_covariance);"
INCOMES = {"formula": "log(income) ~ log(housing_cost)", "moe": "income_moe"}
NETWORK = INCOMES | {"latent": "poverty_pct"}
COUNTS = {"formula": "cases ~ poverty_pct", "family": "poisson", "exposure": "expected"}
TRIALS = {"formula": "cases ~ poverty_pct", "family": "binomial", "trials": "people"}


@dataclass(frozen=True)
class Edit:
    program: str
    changes: dict
    options: dict = field(default_factory=lambda: INCOMES)

    def write(self, folder):
        source = arealstan.stan_code(self.program)
        for old, new in self.changes.items():
            assert old in source, old
            source = source.replace(old, new)
        (file := folder / "mine.stan").write_text(source)
        return file

    def fit(self, areas, folder, **more):
        options = {"seed": 1, "progress": False, "engine": "quadrature"} | self.options | more
        return arealstan.fit(options.pop("formula"), areas, stan_file=self.write(folder), **options)

    def prepare(self, areas, folder):
        options = dict(self.options)
        return arealstan.prepare(
            options.pop("formula"), areas, stan_file=self.write(folder), **options
        )


def with_counts(areas):
    """Made-up counts, of which a sixth are lost."""
    rng, poverty = np.random.default_rng(3), areas["poverty_pct"].fillna(15)
    expected = rng.uniform(3, 40, len(areas))
    rate = np.exp(0.03 * (poverty - 15) + rng.normal(0, 0.3, len(areas)))
    cases = rng.poisson(expected * rate)
    lost = cases * (rng.random(len(areas)) > 1 / 6)
    return areas.assign(
        expected=expected, cases=cases, lost=lost, people=(10 * expected).astype(int) + 60
    )


def parameter(declaration, prior):
    return {
        "\nparameters {": f"\nparameters {{\n  {declaration}",
        "\nmodel {": f"\nmodel {{\n  {prior}",
    }


def measured(density, name):
    """The likelihood of an estimate, with one more argument."""
    return {
        NORMAL: density,
        "real mu, real se)": f"real mu, real se, real {name})",
        ", se[i])": f", se[i], {name})",
    }


def counted(density, name):
    return {
        POISSON: density,
        "real exposure)": f"real exposure, real {name})",
        "rate, exposure)": f"rate, exposure, {name})",
        "exposure[i])": f"exposure[i], {name})",
    }


CENTRED = "mu - se * slant / sqrt(1 + square(slant)) * sqrt(2 / pi())"
SKEWED = measured(f"skew_normal_lpdf(y | {CENTRED}, se, slant)", "slant")
SKEWED |= parameter("real slant;", "slant ~ normal(0, 2);")
LOGISTIC = "inv_logit(alpha - kappa * (gamma * d1 + (1 - gamma) * d2))"
SLOWER = {DECAY: "inv(1 + kappa * (gamma * d1 + (1 - gamma) * d2))"}
INFLATED = (
    "count ? log1m(zeros) + poisson_lpmf(count | exposure * rate) "
    ": log_sum_exp(log(zeros), log1m(zeros) - exposure * rate)"
)
MIXTURE = "log_sum_exp(log(0.9) + normal_lpdf(y | mu, se), log(0.1) + normal_lpdf(y | mu, 5 * se))"

FOLLOWED = {
    "heavy tails": Edit("bym2", {NORMAL: "student_t_lpdf(y | 4, mu, se)"}),
    "logistic": Edit("icar", {NORMAL: "logistic_lpdf(y - mu | 0, se)"}),
    "laplace": Edit("iid", {NORMAL: "double_exponential_lpdf(y | mu, se)"}),
    "mixture": Edit("leroux", {NORMAL: MIXTURE}),
    "skewed": Edit("bym2", SKEWED),
    "negative binomial": Edit(
        "bym2_poisson",
        counted("neg_binomial_2_lpmf(count | exposure * rate, size)", "size")
        | parameter("real<lower=0> size;", "size ~ lognormal(2, 1);"),
        COUNTS,
    ),
    "zero inflated": Edit(
        "bym2_poisson",
        counted(INFLATED, "zeros") | parameter("real<lower=0, upper=1> zeros;", ""),
        COUNTS | {"formula": "lost ~ poverty_pct"},
    ),
    "probit": Edit("bym2_binomial", {"return inv_logit(mu)": "return Phi(mu)"}, TRIALS),
    "priors": Edit(
        "bym2",
        {
            "phi ~ pc(0.5, 0.5, spectrum);": "phi ~ beta(6, 2);",
            "sigma ~ exponential(-log(0.01) / (3 * y_scale));": "sigma ~ gamma(20, 400);",
        },
    ),
    "coefficients": Edit(
        "iid", {BETA: "beta[1] ~ normal(5, 2); beta[2] ~ student_t(3, 0.5, 0.03);"}
    ),
    "decay": Edit("nnsd_fixed", SLOWER, NETWORK),
    "distance": Edit("nnsd_fixed", {"sqrt(1 + (half + half')) - 1": "half + half'"}, NETWORK),
    "decay and skew": Edit("nnsd_fixed", SLOWER | SKEWED, NETWORK),
}

REFUSED = {
    "effects": (
        Edit("iid", {"std_normal_lpdf(e)": "student_t_lpdf(e | 3, 0, 1)"}),
        "distribution of the effects.*student_t",
    ),
    "tails of the effects": (
        Edit("iid", {"std_normal_lpdf(e)": "std_normal_lpdf(e) - square(fdim(abs(e), 3))"}),
        "distribution of the effects.*fdim",
    ),
    "field": (
        Edit("bym2", {"-0.5 * dot_self(u": "-0.51 * dot_self(u"}),
        "distribution of the effects.*0.51",
    ),
    "regression": (
        Edit("iid", {"mu = X * beta +": "mu = X * beta + 0.001 * square(X[:, 2]) +"}),
        "the regression.*square",
    ),
    "new coefficient": (
        Edit(
            "iid",
            {"mu = X * beta +": "mu = X * beta + theta * square(X[:, 2]) +"}
            | parameter("real theta;", "theta ~ normal(0, 1);"),
        ),
        "the regression.*theta",
    ),
    "an output's name": (
        Edit("iid", parameter("real<lower=0> spread;", "spread ~ lognormal(0, 1);")),
        "spread has the name of an output.*rename",
    ),
    "no Jacobian": (
        Edit("nnsd", {"target += -2 * log(sigma);": ""}, NETWORK),
        "wrong Jacobian.*lack of",
    ),
    "penalty": (
        Edit("iid", {LIKELIHOOD: LIKELIHOOD + " target += -square(mu[1] - mu[2]);"}),
        "distribution of the effects.*square",
    ),
    "shared error": (
        Edit("iid", {"response(mu[i],": "response(0.9 * mu[i] + 0.1 * mean(mu),"}),
        "other rows' mu",
    ),
    "bounds": (
        Edit("nnsd", {"upper=1> gamma": "upper=0.5> gamma"}, NETWORK),
        "gives gamma other bounds",
    ),
    "positions": (
        Edit(
            "nnsd", {"to_vector(z_raw) ~ std_normal()": "to_vector(z_raw) ~ cauchy(0, 1)"}, NETWORK
        ),
        "places the areas in another way.*cauchy",
    ),
    "not definite": (
        Edit(
            "nnsd",
            {f"inv_logit(alpha) * {DECAY}": LOGISTIC},
            NETWORK,
        ),
        "not positive definite",
    ),
    "covariance": (
        Edit("nn", {"1 - diagonal(p)": "2 - diagonal(p)"}),
        "distribution of the effects.*effect_covariance",
    ),
}
