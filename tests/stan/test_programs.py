"""Each whole program's log density and outputs, against dense NumPy.

The default network programs have a file of their own.
The map has islands, several components and an area with no response.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from arealstan.programs.program import Program, tuned_folder
from arealstan.results.posterior import stacked
from tests import dense
from tests.maps import archipelago, quiet_fit
from tests.stan.density import density_gaps

BETA = stats.norm(0.2, 3)
PRIORS = {
    "sigma_mu": ("half_normal(0.7)", stats.halfnorm(scale=0.7)),
    "sigma_eps": ("exponential(2)", stats.expon(scale=0.5)),
    "sigma": ("exponential(2)", stats.expon(scale=0.5)),
    "sigma_y": ("lognormal(-1, 0.5)", stats.lognorm(0.5, scale=np.exp(-1))),
    "phi": ("beta(2, 3)", stats.beta(2, 3)),
    "alpha": ("normal(-1, 2)", stats.norm(-1, 2)),
    "gamma": ("beta(3, 2)", stats.beta(3, 2)),
    "delta": ("normal(0, 2)", stats.norm(0, 2)),
}
NETWORK = ["alpha", "sigma_mu", "sigma_eps"]
PARAMETERS = {
    "iid": ["sigma_mu"],
    "icar": ["sigma_mu", "sigma_eps"],
    "bym2": ["sigma", "phi"],
    "nn": NETWORK,
    "sd": [*NETWORK, "delta"],
    "nnsd": [*NETWORK, "gamma", "delta"],
}
PROGRAMS = sorted(
    path.stem
    for files in ("i*", "bym2*", "*_paper")
    for path in tuned_folder().glob(f"{files}.stan")
    if "suppressed" not in path.stem
)
CASES = [(name, True) for name in PROGRAMS if "spectral" not in name] + [
    (name, False) for name in PROGRAMS if "poisson" not in name and "binomial" not in name
]


class Case:
    def __init__(self, program, known, complete=False):
        self.model, _, self.form = program.partition("_")
        self.counts = self.form in ("poisson", "binomial")
        self.areas = areas = archipelago()
        if not complete:
            areas[["y", "events"]] = areas[["y", "events"]].mask(areas["id"] == "004")
        self.free = PARAMETERS[self.model] + ["sigma_y"] * (not known)
        options = {"se": "se" if known else None, "latent": "s"}
        if self.form == "paper":
            options |= {"preset": "paper", "discrete": False}
        if self.counts:
            options = {
                "family": self.form,
                {"poisson": "exposure"}.get(self.form, "trials"): "people",
            }
        self.fit = quiet_fit(
            "events ~ x" if self.counts else "y ~ x",
            areas,
            stan_file=tuned_folder() / f"{program}.stan",
            priors={name: PRIORS[name][0] for name in self.free} | {"beta": "normal(0.2, 3)"},
            draws=400,
            **options,
        )
        self.program = Program.tuned(program)
        self.data = self.fit._result.problem().data_for(self.program)
        self.X, self.y = np.column_stack([np.ones(len(areas)), areas["x"]]), areas["y"].to_numpy()

    def field(self, draw):
        """The covariance of eps."""
        adjacency = dense.queen_matrix(self.areas)
        if self.model == "iid":
            return 0 * adjacency
        if self.model == "bym2":
            return draw["sigma"] ** 2 * draw["phi"] * dense.bym2_covariance(adjacency)
        if self.model != "icar":
            gamma = draw.get("gamma", float(self.model == "nn"))
            d1 = dense.distances(self.data["location"]) if gamma else 0
            d2 = dense.distances(draw["z"]) if gamma < 1 else 0
            adjacency = special.expit(draw["alpha"] - gamma * d1 - (1 - gamma) * d2)
        return draw["sigma_eps"] ** 2 * dense.laplacian_pinv(adjacency)

    def independent(self, draw):
        if self.model == "bym2":
            return draw["sigma"] ** 2 * (1 - draw["phi"])
        return draw["sigma_mu"] ** 2

    def noise(self, draw):
        return (
            self.areas["se"].to_numpy() ** 2
            if "sigma_y" not in self.free
            else draw["sigma_y"] ** 2 * np.ones(len(self.y))
        )

    def prior_of_mu(self, draw, beta=None):
        covariance = self.field(draw) + self.independent(draw) * np.eye(len(self.y))
        if beta is not None:
            return self.X @ beta, covariance
        return self.X @ np.full(2, BETA.mean()), covariance + BETA.var() * self.X @ self.X.T

    def count_log_pmf(self, mu, rows=slice(None)):
        events, people = (self.areas[name].to_numpy()[rows] for name in ("events", "people"))
        if self.form == "poisson":
            return stats.poisson.logpmf(events, people * np.exp(mu))
        return stats.binom.logpmf(events, people, special.expit(mu))

    def draws(self, count=None):
        arrays = {name: stacked(x) for name, x in self.fit.posterior.items()}
        return [
            {name: x[i] for name, x in arrays.items()} for i in range(count or len(arrays["mu"]))
        ]


@pytest.fixture(
    scope="module", params=CASES, ids=lambda c: f"{c[0]}-{'known' if c[1] else 'noise'}"
)
def case(request):
    return Case(*request.param)


def log_joint(case, draw):
    """The density of the model's own parameters and y, as the docs state it."""
    total = sum(np.sum(PRIORS[name][1].logpdf(draw[name])) for name in case.free)
    if "z" in draw:
        s = case.areas["s"].to_numpy()
        mean = ((s - s.mean()) / s.std(ddof=1))[:, None] * draw["delta"]
        total += stats.norm.logpdf(draw["z"], mean).sum()
        total -= stats.ncx2.logcdf(1, 2, (mean**2).sum(axis=1)).sum()
    if "missing_raw" in draw:
        design = case.fit._result.design
        y = np.where(
            np.isnan(case.y), design.least_squares_fit + design.scale * draw["missing_raw"], case.y
        )
        return total + dense.log_marginal(y, *case.prior_of_mu(draw), case.noise(draw))
    if "u" not in draw:
        return total + dense.log_marginal(case.y, *case.prior_of_mu(draw), case.noise(draw))

    adjacency = dense.queen_matrix(case.areas)
    inverse = dense.laplacian_pinv(adjacency)
    null_space = np.eye(len(inverse)) - np.linalg.pinv(inverse, rcond=1e-10) @ inverse
    total += stats.multivariate_normal(cov=inverse + null_space).logpdf(draw["u"])
    island = adjacency.sum(axis=1) == 0
    centred = np.where(island, draw["u"], draw["u"] - null_space @ draw["u"])
    eps = centred * np.sqrt(
        np.diag(case.field(draw)).clip(0) / np.where(island, 1, np.diag(inverse))
    )
    if not case.counts:
        mean, covariance = case.prior_of_mu(draw)
        return total + dense.log_marginal(
            case.y, mean + eps, covariance - case.field(draw), case.noise(draw)
        )
    total += BETA.logpdf(draw["beta"]).sum() + np.nansum(case.count_log_pmf(draw["predictor"]))
    eta = case.X @ draw["beta"] + eps
    return total + stats.norm.logpdf(draw["predictor"], eta, case.independent(draw) ** 0.5).sum()


def test_log_density(case):
    names = [*case.free, "z", "u", "missing_raw", "predictor", "beta"]
    gaps = density_gaps(case.program, case.data, names, lambda draw: log_joint(case, draw))
    assert np.ptp(gaps) < 1e-5


def test_conditional_outputs(case):
    for draw in case.draws(3):
        if case.form in ("", "paper", "spectral"):
            prior = case.prior_of_mu(draw, draw["beta"] if case.form == "spectral" else None)
            # A spectral program conditions the other areas on its draw of the missing response.
            rows = np.isnan(case.y) | (case.form != "spectral")
            mean, covariance = dense.condition(case.y, *prior, case.noise(draw))
            assert_allclose(draw["mu_mean"][rows], mean[rows], atol=1e-9)
            sd = np.sqrt(np.diag(covariance))
            assert_allclose(draw["mu_sd"][rows], sd[rows], atol=1e-9)
            left_out = dense.left_out(case.y, *prior, case.noise(draw))
            assert_allclose(draw["log_lik"][rows], left_out[rows], atol=1e-8)
        else:
            check_field_outputs(case, draw)


def check_field_outputs(case, draw):
    """Area i's effect is freed along e_i - 1/n, and everything else is held."""
    field, independent = case.field(draw), case.independent(draw)
    precision = np.linalg.pinv(field, rcond=1e-10, hermitian=True)
    directions = field @ precision
    eta = case.X @ draw["beta"] + draw["eps"]
    held = draw["mu"] if case.counts else case.y
    weights = ~np.isnan(held) / (independent + (0 if case.counts else case.noise(draw)))
    for i, direction in enumerate(directions):
        others = np.where(np.arange(len(eta)) == i, 0, weights)
        curvature = direction @ precision @ direction + others @ direction**2 + 1e-30
        slope = (
            others @ (direction * np.nan_to_num(held - eta)) - direction @ precision @ draw["eps"]
        )
        moves = direction[i] > 1e-9
        mean = eta[i] + moves * direction[i] * slope / curvature
        variance = independent + moves * direction[i] ** 2 / curvature
        if case.counts:
            mu = mean + np.sqrt(variance) * np.linspace(-9, 9, 4001)
            density = np.exp(case.count_log_pmf(mu, i)) * stats.norm.pdf(mu, mean, variance**0.5)
            expected = np.log(np.trapezoid(density, mu))
        else:
            noise = case.noise(draw)[i]
            expected = stats.norm.logpdf(case.y[i], mean, np.sqrt(variance + noise))
            shrink = 0 if np.isnan(case.y[i]) else variance / (variance + noise)
            assert_allclose(draw["mu_mean"][i], mean + shrink * np.nan_to_num(case.y[i] - mean))
            assert_allclose(draw["mu_sd"][i] ** 2, variance * (1 - shrink))
        assert_allclose(draw["log_lik"][i], np.nan_to_num(expected), atol=1e-5)


@pytest.mark.slow
def test_joint_draws(case):
    """mu, whitened by its conditional, is standard normal; eps obeys its constraints."""
    whitened = []
    for draw in case.draws()[::4]:
        field = case.field(draw)
        assert_allclose(
            field @ np.linalg.pinv(field, rcond=1e-10) @ draw["eps"], draw["eps"], atol=1e-8
        )
        if case.counts:
            continue
        mean, covariance = dense.condition(case.y, *case.prior_of_mu(draw), case.noise(draw))
        whitened.append(np.linalg.solve(np.linalg.cholesky(covariance), draw["mu"] - mean))
    if whitened:
        assert np.abs(np.mean(whitened, axis=0)).max() < 0.3
        assert np.abs(np.cov(np.transpose(whitened)) - np.eye(len(case.y))).max() < 0.4
        assert np.var(whitened) == pytest.approx(1, abs=0.1)


def test_spectral_outputs_given_every_response():
    case = Case("bym2_spectral", known=False, complete=True)
    for draw in case.draws(3):
        given = (case.y, *case.prior_of_mu(draw, draw["beta"]), case.noise(draw))
        mean, covariance = dense.condition(*given)
        assert_allclose(draw["mu_mean"], mean, atol=1e-9)
        assert_allclose(draw["mu_sd"], np.sqrt(np.diag(covariance)), atol=1e-9)
        assert_allclose(draw["log_lik"], dense.left_out(*given), atol=1e-8)
