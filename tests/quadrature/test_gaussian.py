"""Gaussian responses, against dense algebra."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from tests import dense
from tests.maps import grid
from tests.quadrature.reference import Reference, below, integrated, ragged
from tests.tiers import quick_only, slow

AREAS = ragged()
MODELS = {
    "iid": {"model": "iid"},
    "icar": {"model": "icar"},
    "bym2": {"model": "bym2"},
    "nn": {"model": "nn"},
    "sd": {"model": "sd", "latent": "s"},
    "nnsd": {"latent": "s"},
    "nnsd with two": {"latent": ["s", "x"]},
}


def check(areas=AREAS, formula="y ~ x", **options):
    fit = integrated(formula, areas, **{"se": "se"} | options)
    reference = Reference(fit, areas)
    reference.check()
    return fit, reference


@pytest.mark.parametrize("name", quick_only(MODELS, "iid", "icar", "bym2", "nnsd"))
def test_each_model_with_islands_and_gaps(name):
    fit, reference = check(**MODELS[name])
    assert fit.run.engine == "quadrature"
    if "kappa" not in reference.scales:
        return
    weights, top = reference.weights, special.expit(reference.scales["alpha"])[:, None, None]
    p = top * reference.decayed(reference.d2)
    mean, links = np.tensordot(weights, p, 1), fit.neighbours(3)
    ends = tuple(links[x].astype(int) - 1 for x in ("id", "neighbour"))
    best = -np.sort(-(mean * (1 - np.eye(len(mean)))), axis=1)[:, :3]
    below("neighbour", links["probability"] - mean[ends], 0.03)
    below("neighbour", best.ravel() - mean[ends], 0.01)
    if name == "nn":
        return
    borders = fit.borders()
    a, b = (borders[x].astype(int) - 1 for x in ("id_a", "id_b"))
    typical = top * reference.decayed(np.median(reference.d2[:, a, b], axis=1)[:, None, None])
    contrast = (1 - p[:, a, b]) / (1 - typical[:, a, b])
    below("neighbour", borders["neighbour_probability"] - mean[a, b], 0.03)
    below("contrast", borders["contrast"] / (weights @ contrast) - 1, 0.06)
    below("boundary", borders["boundary_probability"] - weights @ (contrast > 2), 0.05)


@pytest.mark.parametrize("name", ["iid", slow("bym2"), slow("nnsd")])
def test_unknown_noise(name):
    fit, _ = check(se=None, **MODELS[name])
    assert "sigma_y" in fit.summary().index


@pytest.mark.parametrize("name", ["iid", "bym2", "nn"])
def test_exact_responses_are_kept(name):
    exact = AREAS.index.isin([0, 4, 5])
    areas = AREAS.assign(se=AREAS["se"].mask(exact, 0))
    fit, _ = check(areas, zero_se="exact", **MODELS[name])
    for column in ("mean", "lower", "upper"):
        np.testing.assert_allclose(fit.estimates[column][exact], AREAS["y"][exact])
    np.testing.assert_allclose(fit.area_draws()[:, exact] - AREAS["y"][exact].values, 0, atol=1e-9)


@pytest.mark.parametrize(
    ("model", "preset", "se"),
    [
        ("iid", "paper", None),
        ("icar", "paper", "se"),
        ("bym2", "paper", "se"),
        ("bym2", "inla", "se"),
        slow("bym2", "inla", None),
    ],
)
def test_each_preset(model, preset, se):
    fit, _ = check(model=model, preset=preset, se=se)
    assert fit.run.preset == preset


@pytest.mark.parametrize(
    ("model", "priors"),
    [
        ("icar", {"sigma_mu": "exponential(2)", "sigma_eps": "half_student_t(4, 0.5)"}),
        ("icar", {"sigma_mu": "lognormal(-1, 0.5)", "sigma_eps": "gamma_precision(3, 1)"}),
        ("iid", {"sigma_mu": "half_cauchy(0.3)", "beta": "flat"}),
        ("bym2", {"phi": "beta(0.7, 3)", "beta[x]": "normal(1, 0.1)"}),
        ("bym2", {"phi": "pc(0.2, 0.9)", "sigma": "inv_gamma_variance(3, 2)"}),
        slow(
            "nnsd", {"gamma": "beta(5, 2)", "alpha": "normal(-1, 0.5)", "kappa": "half_normal(1)"}
        ),
        ("bym2", {"sigma": "half_normal(1e-6)"}),
        slow("nn", {"sigma": "half_normal(1e-6)"}),
    ],
)
def test_each_family_of_priors(model, priors):
    fit, _ = check(model=model, priors=priors)
    assert priors.keys() <= fit.run.priors.keys()


@pytest.mark.parametrize("model", ["bym2", "nn"])
def test_an_edge_list_with_no_shapes(model):
    borders, ids = dense.queen_matrix(AREAS), AREAS["id"].to_numpy()
    field = dense.bym2_covariance(borders)
    through = np.diag(field)[:, None] + np.diag(field) - 2 * field
    table, edges = pd.DataFrame(AREAS.drop(columns="geometry")), ids[np.argwhere(np.triu(borders))]
    fit = integrated("y ~ x", table, se="se", model=model, edges=list(map(tuple, edges)))
    Reference(fit, table, borders, through / np.median(through[borders > 0])).check()


def test_original_units():
    areas = AREAS.assign(y=np.exp(AREAS["y"]), se=AREAS["se"] * np.exp(AREAS["y"]))
    fit, reference = check(areas, "log(y) ~ x", model="icar")
    means, variances = reference.mu[0], np.einsum("sii->si", reference.mu[1])
    first, second = (reference.weights @ np.exp(k * means + k * k * variances / 2) for k in (1, 2))
    # With no response, the second moment rests on the far tail of the scales.
    table, sd, seen = fit.estimates, np.sqrt(second - first**2), areas["y"].notna()
    below("original mean", (table["mean_original"] - first) / sd, 0.05)
    below("original sd", (table["sd_original"] / sd - 1)[seen], 0.03)
    np.testing.assert_allclose(table["upper_original"], np.exp(table["upper"]))


@pytest.mark.parametrize("unit", [1e-9, 1e12])
@pytest.mark.parametrize("model", ["bym2", slow("nn")])
def test_units_do_not_matter(model, unit):
    fit, _ = check(AREAS.assign(y=AREAS["y"] * unit, se=AREAS["se"] * unit), model=model)
    assert 1 < fit.estimates["mean"].median() / unit < 4


@pytest.mark.parametrize("model", ["bym2", slow("nnsd")])
def test_five_areas(model):
    fit, _ = check(grid(5, 1), model=model)
    assert len(fit.estimates) == 5


@pytest.mark.slow
def test_no_area_effect_at_all():
    noise = 0.7 * AREAS["se"] * np.random.default_rng(0).standard_normal(len(AREAS))
    fit, _ = check(AREAS.assign(y=AREAS["x"] + noise), model="nn")
    assert fit.summary().loc["sigma", "mean"] < 0.2


@pytest.mark.slow
def test_no_latent_covariate():
    fit, _ = check(formula="y ~ 1")
    assert any("every area lies at one point" in note for note in fit.run.notes)


@pytest.mark.slow
@pytest.mark.slow
def test_a_factor_as_the_latent_covariates():
    fit, _ = check(AREAS.assign(kind=np.resize(["a", "b", "c"], len(AREAS))), "y ~ kind")
    assert len(fit.run.latent) == 2
