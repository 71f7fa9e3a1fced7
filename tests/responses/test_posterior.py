"""The joint posterior, against dense algebra, the other engine, and a published fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from tests import dense
from tests.responses.several import fit_of, over_time, responses
from tests.tiers import slow

NAMES, UNITS = ["y", "pay", "tiny"], np.array([1, 1e4, 1e-3])
ERRORS = ["se", "pay_se", "tiny_se"]


def correlations(kind, rng, count):
    """From the prior, by other means than the package's."""
    if kind == "shared":
        loading = rng.uniform([0, -1, -1], 1, (count, 3))
        return np.where(np.eye(3), 1, loading[:, :, None] * loading[:, None])
    wishart = stats.wishart(4, np.eye(3)).rvs(count, rng)  # whose correlations are uniform
    sds = np.sqrt(np.einsum("dkk->dk", wishart))
    return wishart / sds[:, :, None] / sds[:, None]


@pytest.mark.parametrize(
    ("kind", "error"), [slow("correlated", 0), ("correlated", 0.5), ("shared", 0)]
)
def test_three_responses_in_far_apart_units_match_dense_algebra(kind, error):
    areas, rng, count = responses(3, 3), np.random.default_rng(1), 12_000
    areas[ERRORS] *= 2  # or too few draws of the prior would be near the posterior
    areas.loc[[0, 4], "pay"] = areas.loc[7, "tiny"] = np.nan
    y, se = ((areas[x].to_numpy() / UNITS).T.ravel() for x in (NAMES, ERRORS))
    sds, between = np.exp(rng.normal(-0.3, 0.15, (count, 3))), correlations(kind, rng, count)
    between, phi = between * sds[:, :, None] * sds[:, None], rng.random(count)[:, None, None]
    space = phi * dense.bym2_covariance(dense.queen_matrix(areas)) + (1 - phi) * np.eye(9)
    prior = np.einsum("drs,dab->drasb", between, space).reshape(count, 27, 27)
    prior += 100 * linalg.block_diag(*[np.ones((9, 9))] * 3)
    noise = np.kron(error + (1 - error) * np.eye(3), np.eye(9)) * np.outer(se, se)
    seen = ~np.isnan(y)
    inverse = np.linalg.inv((prior + noise)[:, seen][:, :, seen])
    logs = (np.linalg.slogdet(inverse)[1] - inverse @ y[seen] @ y[seen]) / 2
    weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    assert weights @ weights < 1e-3
    gain = prior[:, :, seen] @ inverse
    means = gain @ y[seen]
    variances = np.einsum("dkk->dk", prior) - np.einsum("dks,dks->dk", gain, prior[:, :, seen])
    mean = weights @ means
    sd = np.sqrt(weights @ (variances + means**2) - mean**2)

    priors = {"phi": "uniform"}
    for name, unit in zip(NAMES, UNITS, strict=True):
        priors[f"sigma[{name}]"] = f"lognormal({np.log(unit) - 0.3}, 0.15)"
        priors[f"beta[{name}:Intercept]"] = f"normal(0, {10 * unit})"
    options = {"joint": kind, "error_correlation": error or None, "priors": priors}
    fit = fit_of([f"{x} ~ 1" for x in NAMES], areas, se=ERRORS, **options)
    ours = fit.estimates[["mean", "sd"]].div(np.repeat(UNITS, 9), axis=0)
    assert np.abs((ours["mean"] - mean) / sd).max() < 0.08
    assert ours["sd"].to_numpy() == pytest.approx(sd, rel=0.05)
    expected = weights @ (between[:, 1, 2] / sds[:, 1] / sds[:, 2])
    assert fit.summary().loc["correlation[pay,tiny]", "mean"] == pytest.approx(expected, abs=0.05)


TWO = {"se": ["se", "pay_se"]}
MIXES = {
    "families": (
        ["cases ~ x + (1 | g)", "log(pay) ~ 1"],
        {"family": ["negative_binomial", "gaussian"], "exposure": "people", "se": "pay_se"},
    ),
    "shared": (["y ~ x", "pay ~ 1", "tiny ~ 1"], {"se": ERRORS, "joint": "shared", "model": "iid"}),
    "wishart": (
        ["cases ~ 1", "sick ~ 1"],
        {"family": ["poisson", "binomial"], "exposure": "people", "trials": "people"}
        | {"model": "icar", "priors": {"correlation": "inv_wishart(3, 0.5)"}},
    ),
    "errors": (["y ~ s(x)", "pay ~ x"], TWO | {"error_correlation": 0.4, "model": "leroux"}),
    "network": (
        ["y ~ x", "pay ~ x"],
        TWO | {"model": "nnsd", "positions": "fixed", "varying": "x"},
    ),
    "noisy": (["y ~ x", "tiny ~ s"], {"se": ["se", None], "covariate_se": {"x": "se"}}),
    "time": (["y ~ x", "pay ~ 1"], TWO | {"time": "year", "model": "sar", "forecast": 1}),
    "pooled": (
        ["cases ~ x", "events ~ 1"],
        {"family": "poisson", "exposure": "people", "time": "year", "interaction": "independent"},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("mix", MIXES)
def test_nuts_agrees(mix):
    (formulas, options), areas = MIXES[mix], responses()
    if "time" in options:
        areas, options = areas[["id", "x", "geometry"]], options | {"data": over_time()}
    ours = fit_of(formulas, areas, **options)
    sampled = fit_of(formulas, areas, **options, engine="stanli", warmup=300)
    assert set(ours.summary().index) == set(sampled.summary().index)
    for a, b in ((ours.estimates, sampled.estimates), (ours.effects(), sampled.effects())):
        mean, sd = ("mean", "sd") if "mean" in a else ("effect", "effect_sd")
        assert ((a[mean] - b[mean]) / b[sd]).abs().max() < 0.3
        assert a[sd].to_numpy() == pytest.approx(b[sd].to_numpy(), rel=0.25)
    means = ours.summary()["mean"]
    if mix == "noisy":  # NUTS diverges where the noise is small; like priors split the two evenly
        assert means.pop("tiny:sigma_y") == pytest.approx(means.pop("sigma[tiny]"), rel=0.15)
    theirs = sampled.summary().loc[means.index]
    assert ((means - theirs["mean"]) / theirs["sd"]).abs().max() < 0.35
    score = sampled.diagnostics["elpd_loo"]
    if mix == "pooled":  # NUTS cannot score this, and says so; apart, the responses score alike
        assert len(sampled.diagnostics["loo_unreliable_areas"]) > 5
        score = sum(fit_of(x, areas, **options).diagnostics["elpd_loo"] for x in formulas)
    assert ours.diagnostics["elpd_loo"] == pytest.approx(score, abs=2.5)
    assert not any("failure" in x for fit in (ours, sampled) for x in fit.diagnostics["notes"])


def yorkshire(folder, **options):
    return fit_of(
        ["oral ~ 1", "lung ~ 1"],
        folder / "wards.gpkg",
        data=folder / "cancers.csv",
        id="ward",
        family="poisson",
        exposure=["oral_expected", "lung_expected"],
        **options,
    )


@pytest.mark.slow
def test_yorkshire_agrees_with_geobugs(validation):
    folder = validation / "yorkshire_two_cancers"
    priors = {
        "correlation": "inv_wishart(2, 0.02)",
        "sigma_mu": "half_normal(1e-4)",
        "beta": "flat",
    }
    ours = yorkshire(folder, model="icar", priors=priors).summary()
    names = ["beta[oral:Intercept]", "beta[lung:Intercept]", "correlation[oral,lung]"]
    ours = ours.loc[[*names, "sigma_eps[oral]", "sigma_eps[lung]"]]
    theirs = pd.read_csv(folder / "published.csv").query("model == 'mvcar'").set_axis(ours.index)
    assert ((ours["mean"] - theirs["mean"]) / theirs["sd"]).abs().max() < 0.2
    assert ours["sd"].tolist() == pytest.approx(theirs["sd"].tolist(), rel=0.15)
