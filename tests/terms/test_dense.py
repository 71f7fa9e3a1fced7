"""Each term, under both engines, against a covariance written out in full.

With a normal response, the posterior given the hyperparameters is dense algebra. That is averaged
over draws from their default priors, which needs no density and no Jacobian.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from tests import dense
from tests.maps import archipelago, grid, quiet_fit
from tests.quadrature.reference import _pc_phi, _quantiles, below
from tests.tiers import slow

YEARS = np.array([1, 2, 3, 4, 5, 6])


def same(labels):
    return 1.0 * np.equal.outer(*[np.asarray(labels)] * 2)


def spread(matrix, values):
    """From one entry for each pair of distinct values, to one for each pair of rows."""
    place = np.unique(values, return_inverse=True)[1]
    return matrix[..., place[:, None], place]


def off(matrix, *lines):
    """With the constant and these lines projected out."""
    X = np.column_stack([np.ones(len(matrix)), *lines])
    rest = np.eye(len(X)) - X @ np.linalg.pinv(X)
    return rest @ matrix @ rest


def walk(times):
    distinct = np.unique(times)
    return spread(off(np.minimum.outer(distinct, distinct) / np.median(np.diff(distinct))), times)


def second_walk(times):
    bends = np.diff(np.eye(len(set(times))), 2, axis=0)
    return spread(np.linalg.pinv(bends.T @ bends), times)


def season(times):
    ring = np.roll(np.eye(len(set(times))), 1, axis=0)
    return spread(dense.laplacian_pinv(ring + ring.T), times)


def spline(*columns):
    """A thin-plate spline with a knot at every point, scaled to a mean variance of 1."""
    r = dense.distances(stats.zscore(np.column_stack(columns)))
    found = off(r**3 if len(columns) == 1 else special.xlogy(r**2, r), *columns)
    return found / found.diagonal().mean()


def scaled(matrix):
    return matrix / stats.gmean(matrix.diagonal())


def outer(x):
    return np.outer(x, x)


def correlated(rows, h):
    x, across = rows.x.to_numpy(), h["cor[g]"] * h["sd[g]"] * h["sd[g:x]"]
    return same(rows.g) * (
        h["sd[g]"] ** 2 + h["sd[g:x]"] ** 2 * outer(x) + across * np.add.outer(x, x)
    )


def autoregression(rows, h, label):
    gaps = np.abs(np.subtract.outer(*[rows.t.to_numpy()] * 2))
    return h[f"sd[{label}]"] ** 2 * h[f"autocorrelation[{label}]"] ** gaps


def by_group(rows, h, label, bends, column):
    line = h[f"sd[{label}:{column}]"] ** 2 * outer(rows[column] - rows[column].mean())
    return same(rows.g) * (h[f"sd[{label}]"] ** 2 * bends + line)


TERMS = {
    "(1 | g)": lambda r, h: h["sd[g]"] ** 2 * same(r.g),
    "(1 | g/k)": lambda r, h: same(r.g) * (h["sd[g]"] ** 2 + h["sd[g:k]"] ** 2 * same(r.k)),
    "(0 + x | g)": lambda r, h: h["sd[g:x]"] ** 2 * same(r.g) * outer(r.x),
    "(1 + x | g)": correlated,
    "rw1(uneven)": lambda r, h: h["sd[rw1(uneven)]"] ** 2 * walk(r.uneven),
    "rw1(t, by=g)": lambda r, h: h["sd[rw1(t, by=g)]"] ** 2 * walk(r.t) * same(r.g),
    "rw2(t)": lambda r, h: h["sd[rw2(t)]"] ** 2 * second_walk(r.t),
    "rw2(t, by=g)": lambda r, h: by_group(r, h, "rw2(t, by=g)", second_walk(r.t), "t"),
    "ar1(t)": lambda r, h: autoregression(r, h, "ar1(t)"),
    "ar1(t, by=g)": lambda r, h: autoregression(r, h, "ar1(t, by=g)") * same(r.g),
    "cyclic(t)": lambda r, h: h["sd[cyclic(t)]"] ** 2 * season(r.t),
    "cyclic(t, by=g)": lambda r, h: h["sd[cyclic(t, by=g)]"] ** 2 * season(r.t) * same(r.g),
    "s(uneven)": lambda r, h: h["sd[s(uneven)]"] ** 2 * spline(r.uneven),
    "s(uneven, by=g)": lambda r, h: by_group(r, h, "s(uneven, by=g)", spline(r.uneven), "uneven"),
    "s(x, s)": lambda r, h: h["sd[s(x, s)]"] ** 2 * spline(r.x, r.s),
}


def area_effect(model, areas, h):
    borders, own = dense.queen_matrix(areas), np.eye(len(areas))
    if model == "none":
        return 0 * own
    if model == "iid":
        return h["sigma_mu"] ** 2 * own
    if model == "icar":
        return h["sigma_eps"] ** 2 * dense.laplacian_pinv(borders) + h["sigma_mu"] ** 2 * own
    if model == "leroux":
        laplacian = np.diag(borders.sum(axis=1)) - borders
        return h["sigma"] ** 2 * np.linalg.inv(h["rho"] * laplacian + (1 - h["rho"]) * own)
    if model == "bym2":
        share, field = h["phi"], dense.bym2_covariance(borders)
    else:
        share = special.expit(h["alpha"])
        field = np.exp(-h["kappa"] * dense.geographic_distance(areas))
    return h["sigma"] ** 2 * (share * field + (1 - share) * own)


def prior_draws(texts, u, areas):
    found = {}
    for (name, text), column in zip(texts.items(), u, strict=True):
        if text == "lkj(2)":
            found[name] = 2 * stats.beta.ppf(column, 2, 2) - 1
        elif name == "phi":
            found[name] = _pc_phi(text, dense.bym2_covariance(dense.queen_matrix(areas)), column)
        elif name.startswith("autocorrelation"):
            found[name] = 2 * column - 1
        else:
            found[name] = _quantiles(text, column)
    return {name: x[:, None, None] for name, x in found.items()}


def with_columns(rows):
    """Every group has every value of t. The errors are large, so that prior draws are enough."""
    rng, number = np.random.default_rng(5), np.arange(len(rows))
    t = rows["year"] if "year" in rows else number % 6
    group = rows["id"].astype(int) % 3 if "year" in rows else number // 6 % 3
    return rows.assign(
        g=np.array(["a", "b", "c"])[group],
        k=number % 2,
        t=t,
        uneven=np.array([0.0, 1, 2, 4.5, 5.5, 9, 10])[t],
        se=rng.uniform(0.7, 1.4, len(rows)),
        y=np.sin(t) * (1 + group / 2) + rng.normal(size=len(rows)),
    )


def check(engine, formula, areas, rows, covariance, **options):
    chain = {"warmup": 300, "draws": 1500, "target_accept": 0.95} if engine == "nuts" else {}
    options["data"] = pd.DataFrame(rows.drop(columns="geometry", errors="ignore"))
    options = {"se": "se", "priors": {"beta": "normal(0, 1)"}, "draws": 1500} | chain | options
    fit = quiet_fit(formula, areas[["id", "geometry"]], engine=engine, level=0.6, **options)
    texts = {name: x for name, x in fit.run.priors.items() if not name.startswith("beta")}
    X, y = fit._result.design.X.to_numpy(), rows["y"].to_numpy()
    # The priors' quantiles are drawn evenly at first, and then from near where the weight fell.
    lean = stats.beta(*np.ones((2, len(texts))))
    for power in (10, 12):
        u = lean.ppf(stats.qmc.Sobol(len(texts), rng=0).random_base2(power))
        h = prior_draws(texts, u.T, areas)
        inverse = np.linalg.inv(total := covariance(h) + X @ X.T + np.diag(rows["se"] ** 2))
        logs = -(np.linalg.slogdet(total)[1] + inverse @ y @ y) / 2
        weights = special.softmax(logs - lean.logpdf(u).sum(axis=1))
        centre = weights @ u
        size = 0.6 * (centre * (1 - centre) / (weights @ (u - centre) ** 2) - 1)
        lean = stats.beta(centre * size, (1 - centre) * size)
    assert 1 / (weights @ weights) > 150, "the reference is too rough to judge by"
    noise = rows["se"].to_numpy() ** 2
    means, variances = y - noise * (inverse @ y), noise - noise**2 * np.einsum("sii->si", inverse)
    mean = weights @ means
    sd = np.sqrt(weights @ (variances + (means - mean) ** 2))
    limit, summary = 0.12 if engine == "nuts" else 0.05, fit.summary()
    assert fit.converged or engine == "nuts", fit.diagnostics["problems"]
    below("mean", (fit.estimates["mean"] - mean) / sd, limit)
    below("sd", fit.estimates["sd"] / sd - 1, limit)
    for name, values in h.items():
        shares = [weights @ (values.ravel() < summary.loc[name, x]) for x in ("lower", "upper")]
        below(name, np.subtract(shares, [0.2, 0.8]), 0.06)


ENGINES = ["quadrature", slow("nuts")]


MAP = with_columns(grid(6, 3))


@pytest.mark.parametrize("engine", ["quadrature", slow("nuts")])
@pytest.mark.parametrize("term", TERMS)
def test_each_term_alone(engine, term):
    check(engine, f"y ~ x + {term}", MAP, MAP, lambda h: TERMS[term](MAP, h), model="none")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("model", ["iid", "icar", "bym2", "leroux", "nn"])
@pytest.mark.parametrize("terms", [["(1 | g)", "s(uneven)"], ["cyclic(t, by=g)"]], ids=str)
@pytest.mark.slow
def test_terms_beside_each_area_effect(engine, model, terms):
    def covariance(h):
        return area_effect(model, MAP, h) + sum(TERMS[x](MAP, h) for x in terms)

    check(engine, " + ".join(["y ~ x", *terms]), MAP, MAP, covariance, model=model)


def panel(areas):
    rows = pd.DataFrame({"id": np.tile(areas["id"], 5), "year": np.repeat(YEARS[:5], len(areas))})
    return with_columns(rows.assign(x=np.random.default_rng(1).normal(size=len(rows))))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("kind", "model"),
    [
        ("both", "bym2"),
        ("independent", "none"),
        *(slow(kind, "bym2") for kind in ("none", "independent", "temporal", "spatial")),
        *(slow("none", model) for model in ("iid", "icar", "leroux", "nn")),
        *(slow(kind, "nn") for kind in ("independent", "both")),
    ],
)
def test_each_interaction(engine, kind, model):
    areas = grid(4, 2) if model == "nn" else archipelago().iloc[:9]
    rows = panel(areas)
    time = scaled(walk(YEARS[:5])) if kind in ("temporal", "both") else np.eye(5)
    borders = dense.queen_matrix(areas)
    space = dense.bym2_covariance(borders) if kind in ("spatial", "both") else np.eye(len(areas))

    def covariance(h):
        lasting = np.tile(area_effect(model, areas, h), (5, 5))
        passing = h.get("sd[interaction]", 0) ** 2 * np.kron(time, space)
        return lasting + passing + h["sd[rw1(year)]"] ** 2 * walk(rows.year)

    options = {"time": "year", "trend": "none", "interaction": kind, "model": model}
    check(engine, "y ~ x + rw1(year)", areas, rows, covariance, **options)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("joint", [False, True], ids=["by shapes", "by one factor"])
def test_terms_beside_the_default_interaction(engine, joint, monkeypatch):
    if joint:
        monkeypatch.setattr("arealstan.engines.quadrature.plan._FEW_COLUMNS", 0)
    areas = grid(4, 2)
    rows = panel(areas)

    def covariance(h):
        gaps = np.abs(np.subtract.outer(*[rows.year.to_numpy()] * 2))
        time = h["lasting"] + (1 - h["lasting"]) * h["rho_time"] ** gaps
        return time * np.tile(area_effect("bym2", areas, h), (5, 5)) + TERMS["(1 | g)"](rows, h)

    options = {"time": "year", "trend": "none", "model": "bym2"}
    check(engine, "y ~ x + (1 | g)", areas, rows, covariance, **options)
