"""Fits over time, against dense algebra and each other."""

import numpy as np
import pytest
import stanli
from scipy import special, stats

import arealstan
from arealstan.engines.quadrature.target import Target
from arealstan.structures.solvers.base import Detail
from arealstan.structures.solvers.kronecker import SeriesGivenData
from tests import dense
from tests.maps import archipelago, grid
from tests.tiers import slow
from tests.time.panels import error_correlation, panel, panel_fit, time_correlation

pytestmark = pytest.mark.filterwarnings("ignore::arealstan.DataWarning")
YEARS = np.array([2010, 2011, 2012, 2015])
SCALES = {"sigma_eps": 0.55, "sigma_mu": 0.15, "lasting": 0.5, "rho_time": 0.7}


@pytest.mark.parametrize("length", [1, 5])
@pytest.mark.parametrize("gaps", ["scattered", "a region"])
def test_at_given_scales_the_means_are_exact_and_the_sds_close(length, gaps):
    areas, years, rng = grid(7, 7), np.arange(2010, 2017), np.random.default_rng(1)
    table = panel(areas, years[:-1], length=length)
    region = (table["id"].astype(int) < 20) & (table["year"] > 2013)
    table = table[~(region if gaps == "a region" else rng.random(len(table)) < 0.25)]
    options = {"time": "year", "se": "v_se", "model": "bym2", "period_length": length}
    target = Target(arealstan.prepare("v ~ 1", areas, data=table, forecast=1, **options)._problem)
    seen, se = target.design.observed, np.nan_to_num(target.design.raw_se, nan=np.inf)
    y = np.nan_to_num(target.design.raw - 1)[:, None]

    space = 0.55**2 * dense.bym2_covariance(dense.queen_matrix(areas)) + 0.15**2 * np.eye(49)
    prior = np.kron(time_correlation(years, 0.5, 0.7, length), space)
    noise = np.kron(error_correlation(years, length), np.eye(49))[np.ix_(seen, seen)]
    total = prior[np.ix_(seen, seen)] + noise * np.outer(se[seen], se[seen])
    gain = np.linalg.solve(total, prior[seen]).T
    sd = np.sqrt(np.diag(prior - gain @ prior[seen]))

    given = SeriesGivenData(target.plan.solver, SCALES, se**-2, 0.0, Detail.AREAS)
    gram, log_determinant = given.whiten(y)
    assert gram.item() == pytest.approx((y[seen].T @ np.linalg.solve(total, y[seen])).item())
    assert log_determinant == pytest.approx(np.linalg.slogdet(total / se[seen] ** 2)[1], abs=0.3)
    assert np.abs((given.means(y) - gain @ y[seen])[:, 0] / sd).max() < 0.002
    np.testing.assert_allclose(np.sqrt(given.variances + given.missed_variances()), sd, rtol=0.04)
    assert (given.deviations(rng, 500).std(axis=1) / sd).mean() == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_a_fit_s_sds_are_those_of_its_draws_where_half_the_map_stops_reporting():
    """The draws need no approximation. Uncorrected, the sds there are over 3% smaller."""
    areas = grid(12, 12)
    table = panel(areas, np.arange(2010, 2015))
    gone = (table["id"].astype(int) <= 72) & (table["year"] > 2012)
    fit = panel_fit(areas, table[~gone], draws=500)
    ratios = fit.estimates["sd"] / fit.area_draws().std(axis=0)
    assert ratios[gone].mean() == pytest.approx(1, abs=0.015)


def dense_answer(areas, table, years, length, fit):
    """By draws from the priors. The trend is an ordinary random walk, with a vague drift."""
    u, count = stats.qmc.Sobol(5, rng=0).random(2048).T, len(areas)
    scale, field = fit._result.design.scale, dense.bym2_covariance(dense.queen_matrix(areas))
    cells = fit.estimates[["id", "year"]].merge(table, how="left")
    y, se, seen = cells["v"].to_numpy(), cells["v_se"].to_numpy(), cells["v"].notna().to_numpy()
    X = np.column_stack([np.ones(len(y)), np.tile(areas["x"], len(years)), cells["year"] - 2012])
    walk = np.minimum.outer(years, years) - 2000
    noise = (np.kron(error_correlation(years, length), np.eye(count)) * np.outer(se, se))[
        np.ix_(seen, seen)
    ]
    logs, means, variances = [], [], []
    for sigma, phi, lasting, rho, step in zip(*u, strict=True):
        sigma, step = stats.halfnorm.ppf([sigma, step]) * [0.7, scale]
        space = sigma**2 * (phi * field + (1 - phi) * np.eye(count))
        prior = np.kron(time_correlation(years, lasting, rho, length), space) + 100 * X @ X.T
        prior += step**2 * np.kron(walk, np.ones((count, count)))
        total = prior[np.ix_(seen, seen)] + noise
        gain = np.linalg.solve(total, prior[seen]).T
        logs.append(-(np.linalg.slogdet(total)[1] + y[seen] @ np.linalg.solve(total, y[seen])) / 2)
        left = prior - gain @ prior[seen]
        contrast = np.eye(len(y))[count : 2 * count] - np.eye(len(y))[:count]
        means.append(np.append(gain @ y[seen], contrast @ gain @ y[seen]))
        variances.append(np.append(np.diag(left), np.diag(contrast @ left @ contrast.T)))
    weights = special.softmax(logs)
    mean = weights @ means
    return mean, np.sqrt(weights @ (variances + (means - mean) ** 2))


@pytest.mark.parametrize(
    ("engine", "length"),
    [("quadrature", 1), slow("quadrature", 3), slow("nuts", 3)],
)
def test_a_whole_fit_with_gaps_a_forecast_and_a_change(engine, length):
    areas = archipelago()
    table = panel(areas, YEARS, length=length).drop([3, 20, 33])
    priors = {"beta": "normal(0, 10)", "sigma": "half_normal(0.7)", "phi": "uniform"}
    chain = {"engine": engine, "draws": 1000} | ({"warmup": 200} if engine == "nuts" else {})
    fit = panel_fit(areas, table, forecast=1, period_length=length, priors=priors, **chain)
    mean, sd = dense_answer(areas, table, np.append(YEARS, 2016), length, fit)
    found = np.vstack([x[["mean", "sd"]] for x in (fit.estimates, fit.change(2010, 2011))])
    assert np.abs((found[:, 0] - mean) / sd).max() < 0.15
    np.testing.assert_allclose(found[:, 1], sd, rtol=0.13)


@pytest.mark.parametrize(
    ("model", "more"),
    [
        pytest.param("icar", {"se": None}, marks=pytest.mark.slow),
        pytest.param("sar", {}, marks=pytest.mark.slow),
        pytest.param("leroux", {"preset": "carbayes"}, marks=pytest.mark.slow),
        ("nn", {"formula": "n ~ x", "family": "poisson", "exposure": "size", "se": None}),
        ("iid", {"formula": "hidden ~ x", "family": "poisson", "suppressed": "0-4", "se": None}),
    ],
)
@pytest.mark.slow
def test_quadrature_agrees_with_the_plain_program(model, more):
    areas = archipelago()
    table = panel(areas, YEARS, seed=2).drop([5, 30])
    table["hidden"] = table["n"].astype(object).mask(table["n"] < 5, "Suppressed")
    quick = panel_fit(areas, table, model=model, **more)
    sampled = panel_fit(areas, table, model=model, engine="nuts", warmup=200, draws=1000, **more)
    ours, theirs = quick.estimates, sampled.estimates
    assert ((ours["mean"] - theirs["mean"]) / theirs["sd"]).abs().max() < 0.2
    assert (ours["sd"] / theirs["sd"]).mean() == pytest.approx(1, abs=0.06)
    scores = [fit.diagnostics["elpd_loo"] for fit in (quick, sampled)]
    assert scores[0] == pytest.approx(scores[1], abs=1.5)


@pytest.mark.slow
def test_glasgow_matches_carbayesst(validation):
    folder = validation / "death_panels"
    fit = panel_fit(
        folder / "glasgow_zones.gpkg",
        folder / "glasgow_respiratory.csv",
        "observed ~ jsa + price + pm10",
        **{"id": "IZ", "family": "poisson", "exposure": "expected", "se": None},
        # With 1,000 draws a chain, noise in an interval's end would be a tenth of the tolerance.
        **{"model": "leroux", "preset": "carbayes", "draws": 25_000},
    )
    table = fit.summary()[["mean", "lower", "upper"]]
    table.loc["sigma"] **= 2
    published = {
        "beta[jsa]": (0.0673, 0.0570, 0.0773),
        "beta[price]": (-0.1944, -0.2357, -0.1538),
        "beta[pm10]": (0.0334, 0.0217, 0.0445),
        "sigma": (0.0588, 0.0496, 0.0691),
        "rho": (0.5677, 0.4079, 0.7297),
        "rho_time": (0.7560, 0.6944, 0.8157),
    }
    for name, values in published.items():
        sd = (values[2] - values[1]) / 4
        assert table.loc[name].to_numpy() == pytest.approx(values, abs=sd / 2), name


def test_the_tuned_program_has_the_plain_one_s_gradient():
    areas = archipelago()
    options = {"time": "year", "se": "v_se", "forecast": 1}
    prepared = arealstan.prepare("v ~ x", areas, data=panel(areas, YEARS).drop(3), **options)
    codes = prepared.stan_code(), prepared._problem.quickest_program().source
    plain, tuned = (stanli.Model(stan_code=x, data=prepared.stan_data()) for x in codes)
    point = np.random.default_rng(0).normal(0, 0.5, plain.n_unconstrained)
    assert codes[0] != codes[1]
    assert tuned.log_prob_grad(point)[1] == pytest.approx(plain.log_prob_grad(point)[1], abs=1e-5)


@pytest.mark.slow
def test_the_response_alone_finds_groups_that_ignore_the_map():
    areas, rng = grid(6, 3), np.random.default_rng(0)
    group = rng.permutation(18) % 3
    table = panel(areas, np.arange(2000, 2020))
    table["v"] = rng.normal(rng.normal(size=(20, 3))[:, group].ravel(), 0.6)
    chain = {"engine": "nuts", "chains": 1, "warmup": 100, "draws": 100}
    fit = panel_fit(areas, table.assign(v_se=0.2), "v ~ 1", model="nnsd", latent="1", **chain)
    ends = fit.neighbours(3)[["id", "neighbour"]].astype(int) - 1
    assert np.mean(group[ends["id"]] == group[ends["neighbour"]]) >= 0.85
    assert fit.summary().loc["gamma", "upper"] < 0.3 and len(fit.latent_positions()) == 18
    assert (fit.run.sampling["warmup"], fit.run.sampling["max_depth"]) == (100, 6)
    assert len(fit.plot("latent_space").axes[0].texts) > 12

    borders, draws = fit.borders(), fit.posterior.isel(chain=0)
    a, b = borders[["id_a", "id_b"]].to_numpy(int).T - 1
    alpha, gamma, kappa = (draws[x].values[:, None] for x in ("alpha", "gamma", "kappa"))
    z, d1 = draws["z"].values, fit._result.model.area.distances[a, b]
    d2 = np.hypot(1, np.linalg.norm(z[:, a] - z[:, b], axis=2)) - 1
    own, usual = (
        1 - special.expit(alpha) * np.exp(-kappa * (gamma * d1 + (1 - gamma) * d))
        for d in (d2, np.quantile(d2, 0.5, axis=1, method="lower", keepdims=True))
    )
    assert borders["contrast"].to_numpy() == pytest.approx((own / usual).mean(axis=0))
