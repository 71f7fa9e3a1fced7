"""The default NNSD, NN and SD programs, dense and windowed, against dense NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from arealstan.programs.program import Program, tuned_folder
from arealstan.results.posterior import stacked
from arealstan.terms.areas.tuned import windows
from tests import dense
from tests.maps import archipelago, quiet_fit
from tests.stan.density import density_gaps

PRIORS = {
    "sigma": ("exponential(2)", stats.expon(scale=0.5)),
    "alpha": ("normal(1, 1.5)", stats.norm(1, 1.5)),
    "kappa": ("lognormal(0, 0.5)", stats.lognorm(0.5)),
    "gamma": ("beta(3, 2)", stats.beta(3, 2)),
    "sigma_y": ("lognormal(-1, 0.5)", stats.lognorm(0.5, scale=np.exp(-1))),
}
# The program, its latent covariates, sigma_z, and whether the sampling variances are known.
CASES = [
    ("nnsd", ["s"], 0.4, True),
    ("nnsd", ["s", "people"], 0, False),
    ("nnsd", [], 1, True),
    ("nn", [], 0, True),
    ("sd", ["s", "people"], 0.4, True),
    ("nnsd_sparse", ["s"], 0.4, True),
    ("nn_sparse", [], 0, False),
    ("sd_sparse", ["s"], 0.4, True),
]


class Case:
    def __init__(self, program, latent, sigma_z, known):
        self.model, self.sigma_z = program.partition("_")[0], sigma_z
        self.areas = areas = archipelago().assign(y=lambda a: a["y"].drop(3))
        self.free = ["sigma", "alpha", "kappa"]
        self.free += ["gamma"] * (self.model == "nnsd") + ["sigma_y"] * (not known)
        priors = {name: PRIORS[name][0] for name in self.free} | {"beta": "normal(0, 3)"}
        priors |= {} if self.model == "nn" else {"sigma_z": sigma_z}
        self.options = {"se": "se" if known else None, "latent": latent or "1", "priors": priors}
        file = tuned_folder() / f"{program}.stan"
        self.fit = quiet_fit("y ~ x", areas, stan_file=file, draws=400, **self.options)
        self.program = Program.tuned(program)
        self.X, self.y = np.column_stack([np.ones(13), areas["x"]]), areas["y"].to_numpy()
        self.S = (
            stats.zscore(areas[latent].to_numpy(float), ddof=1) if latent else np.zeros((13, 0))
        )
        # Checked on its own below, where a projection's distortion can be allowed for.
        self.d1 = self.fit._result.model.area.distances
        arrays = {name: stacked(x) for name, x in self.fit.posterior.items()}
        self.draws = [{name: x[i] for name, x in arrays.items()} for i in range(800)]

    def p(self, draw):
        gamma = draw.get("gamma", float(self.model == "nn"))
        z = draw.get("z", np.zeros((13, 2)))
        return dense.neighbour_probability(draw["alpha"], gamma, draw["kappa"], self.d1, z)

    def noise(self, draw):
        known = self.areas["se"].to_numpy()
        return np.full(13, draw["sigma_y"] ** 2) if "sigma_y" in self.free else known**2

    def given_beta(self, draw):
        return self.y, self.X @ draw["beta"], draw["sigma"] ** 2 * self.p(draw), self.noise(draw)


@pytest.fixture(scope="module", params=CASES, ids=str)
def case(request):
    return Case(*request.param)


def test_geographic_distance(case):
    expected = dense.geographic_distance(case.areas)
    assert_allclose(case.d1, expected, rtol=1e-4, atol=1e-9)


def chained_covariance(covariance, data):
    """Of the Gaussian in which each window's own areas depend only on that window."""
    precision = np.zeros_like(covariance)
    for window, own in zip(data["window"] - 1, data["window_own"], strict=True):
        for areas, sign in ((window, 1), (window[:-own], -1)):
            precision[np.ix_(areas, areas)] += sign * np.linalg.inv(
                covariance[np.ix_(areas, areas)]
            )
    return np.linalg.inv(precision)


def test_log_density(case, monkeypatch):
    monkeypatch.setattr(windows, "LIKELIHOOD_SIZES", (2, 6))
    data = case.fit._result.problem().data_for(case.program)

    def log_joint(draw):
        total = sum(np.sum(PRIORS[name][1].logpdf(draw[name])) for name in case.free)
        centres = np.zeros((13, 2))
        if "delta_raw" in draw:
            total += stats.norm.logpdf(draw["delta_raw"]).sum()
            centres = case.S @ draw["delta_raw"]
            centres /= np.sqrt(centres.var(axis=0, ddof=1).sum())
        elif case.S.size:
            centres[:, 0] = case.S[:, 0]
        if case.sigma_z:
            total += stats.norm.logpdf(draw["z"], centres, case.sigma_z).sum()
        elif "z" in draw:
            assert_allclose(draw["z"], centres)
        noise = np.where(np.isnan(case.y), 1e9, case.noise(draw))
        covariance = draw["sigma"] ** 2 * case.p(draw) + np.diag(noise)
        if "window" in data:
            assert data["windows"] > 3
            covariance = chained_covariance(covariance, data)
        zeros = np.zeros(13)
        return total + dense.log_marginal(case.y, zeros, covariance + 9 * case.X @ case.X.T, zeros)

    names = [*case.free, "delta_raw"] + ["z"] * (case.sigma_z > 0)
    assert np.ptp(density_gaps(case.program, data, names, log_joint)) < 1e-5


def test_conditional_outputs(case):
    for draw in case.draws[:3]:
        mean, covariance = dense.condition(*case.given_beta(draw))
        assert_allclose(draw["mu_mean"], mean, atol=1e-8)
        assert_allclose(draw["mu_sd"], np.sqrt(np.diag(covariance)), atol=1e-8)
        if not case.sigma_z:
            assert_allclose(draw["log_lik"], dense.left_out(*case.given_beta(draw)), atol=1e-8)


def test_joint_draws(case):
    whitened = []
    for draw in case.draws[::2]:
        y, _, covariance, noise = case.given_beta(draw)
        mean, covariance = dense.condition(y, 0 * noise, covariance + 9 * case.X @ case.X.T, noise)
        whitened.append(np.linalg.solve(np.linalg.cholesky(covariance), draw["mu"] - mean))
    assert np.abs(np.mean(whitened, axis=0)).max() < 0.22
    assert np.abs(np.cov(np.transpose(whitened)) - np.eye(13)).max() < 0.3


def test_neighbours_and_borders_average_p(case):
    mean = np.mean([case.p(draw) for draw in case.draws], axis=0) - np.eye(13)
    links = case.fit.neighbours(2)
    assert_allclose(links["probability"], -np.sort(-mean, axis=1)[:, :2].ravel())
    borders = case.fit.borders()
    first, second = (borders[end].astype(int) - 1 for end in ("id_a", "id_b"))
    assert_allclose(borders["neighbour_probability"], mean[first, second])
    assert set(borders.length.round(-2)) == {0, 1000}


@pytest.mark.slow
def test_the_score_does_not_let_an_area_place_itself():
    case = Case("nnsd", ["s"], 1.0, True)
    options = case.options | {"draws": 2000}
    score = quiet_fit("y ~ x", case.areas, **options).loo()["elpd"]["006"]
    withheld = case.areas.assign(y=case.areas["y"].drop(5))
    refit = quiet_fit("y ~ x", withheld, **options).posterior.isel(area=5)
    sd = np.hypot(refit["mu_sd"], case.areas["se"][5])
    densities = stats.norm.logpdf(case.y[5], refit["mu_mean"], sd)
    assert score == pytest.approx(special.logsumexp(densities) - np.log(4000), abs=0.07)


def test_windows_on_a_real_map_stay_close_to_the_dense_answer(florida, monkeypatch):
    """With windows a third of the usual width, so that 67 areas need several."""
    monkeypatch.setattr(windows, "OUTPUT_SIZES", (6, 40))
    fit = quiet_fit(
        "log(income) ~ poverty_pct",
        florida,
        moe="income_moe",
        stan_file=tuned_folder() / "nnsd_sparse.stan",
    )
    y, se = fit._result.design.direct
    gaps, whitened = [], []
    for i in range(200):
        draw = {name: stacked(x)[i] for name, x in fit.posterior.items()}
        scalars = (draw[name] for name in ("alpha", "gamma", "kappa"))
        p = dense.neighbour_probability(*scalars, fit._result.model.area.distances, draw["z"])
        regression = fit._result.design.X.to_numpy() @ draw["beta"]
        mean, covariance = dense.condition(y, regression, draw["sigma"] ** 2 * p, se**2)
        gaps.append((draw["mu_mean"] - mean) / np.sqrt(np.diag(covariance)))
        whitened.append(np.linalg.solve(np.linalg.cholesky(covariance), draw["mu"] - mean))
    assert 0 < np.abs(gaps).mean() < 0.05
    assert np.var(whitened) == pytest.approx(1, abs=0.05)
