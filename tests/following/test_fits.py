"""Fits of edited programs by quadrature, against the built-in families and against NUTS."""

import warnings

import numpy as np
import pytest
from scipy import special, stats

import arealstan
from arealstan.engines.assigning import assign
from arealstan.engines.following import followed, kernel
from arealstan.options import Sampling
from tests.following import battery
from tests.following.battery import FOLLOWED, NORMAL, Edit
from tests.maps import grid, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::arealstan.DataWarning")
GRID = {"formula": "y ~ x", "se": "se", "draws": 100}
SAME_NORMAL = {NORMAL: "std_normal_lpdf((y - mu) / se) - log(se)"}
SAME_DECAY = {battery.DECAY: "exp(-kappa * gamma * d1) .* exp(-kappa * (1 - gamma) * d2)"}


@pytest.fixture(autouse=True)
def no_named_engine(monkeypatch):
    monkeypatch.delenv("AREALSTAN_ENGINE", raising=False)


@pytest.fixture(scope="module")
def areas(florida):
    return battery.with_counts(florida)


def built_in(areas, options, **more):
    options = {"chains": 4, "warmup": None, "engine": "quadrature"} | options | more
    return quiet_fit(options.pop("formula"), areas, **options)


def assert_same(found, wanted, tolerance=0.02):
    ours, theirs = found.estimates, wanted.estimates
    assert found.converged
    assert ((ours["mean"] - theirs["mean"]).abs() / theirs["sd"]).max() < tolerance
    np.testing.assert_allclose(ours["sd"], theirs["sd"], rtol=tolerance)
    assert found.diagnostics["elpd_loo"] == pytest.approx(wanted.diagnostics["elpd_loo"], abs=0.2)


@pytest.mark.slow
def test_a_new_hyperparameter_is_the_built_in_family_s(tmp_path):
    areas = grid(6, 5)
    areas["events"] = areas["events"].astype(str).mask(areas["events"] < 4, "0-3")
    areas.loc[2, "events"] = None
    options = {"formula": "events ~ x", "exposure": "people", "draws": 500}
    edit = Edit("iid_poisson", FOLLOWED["negative binomial"].changes, options)
    found = edit.fit(areas, tmp_path, family="poisson")
    wanted = built_in(areas, options, family="nb", model="iid", priors={"size": "lognormal(2, 1)"})
    assert_same(found, wanted)
    logs = [np.log(x.posterior["size"]) for x in (found, wanted)]
    assert abs(logs[0].mean() - logs[1].mean()) < 0.1 * logs[1].std()


def test_a_likelihood_is_followed_across_blocks_of_rows_and_auto_chooses_it(tmp_path):
    areas = grid(40, 30)
    areas.loc[[5, 1100], "y"] = np.nan
    found = Edit("bym2", SAME_NORMAL, GRID).fit(areas, tmp_path, engine="auto")
    assert found.run.engine == "quadrature"
    assert found.run.edited
    assert_same(found, built_in(areas, GRID, model="bym2"))


def test_auto_leaves_to_nuts_what_it_cannot_follow(tmp_path):
    changes = {"std_normal_lpdf(e)": "student_t_lpdf(e | 5, 0, 1)"}
    prepared = Edit("iid", changes, {"formula": "y ~ x", "se": "se"}).prepare(
        grid(23, 22), tmp_path
    )
    engine, problem = assign(prepared._problem, "auto", Sampling())
    assert engine.name != "quadrature"
    assert "NUTS will fit this" in problem.notes[-1]
    assert "student_t" in problem.notes[-1]


@pytest.mark.parametrize("few_areas", [120, 10], ids=["directly", "from a table"])
def test_p_is_followed_into_the_neighbours_and_borders(few_areas, tmp_path, monkeypatch):
    monkeypatch.setattr(kernel, "_FEW_AREAS", few_areas)
    monkeypatch.setattr("arealstan.engines.quadrature.exploring._EFFECTIVE_POINTS", {True: 100})
    areas, options = grid(6, 5), GRID | {"latent": "s", "draws": 25}
    found = Edit("nnsd", SAME_DECAY, options).fit(areas, tmp_path)
    wanted = built_in(areas, options)
    assert_same(found, wanted)
    draws, (first, second) = found.posterior, found._result.layout.graph.edges.T
    d1, s = found._result.model.area.distances[first, second], areas["s"].to_numpy()
    d2 = np.sqrt(1 + ((s[first] - s[second]) / s.std(ddof=1)) ** 2) - 1
    alpha, gamma, kappa = (draws[x].values.reshape(-1, 1) for x in ("alpha", "gamma", "kappa"))
    p = special.expit(alpha) * np.exp(-kappa * (gamma * d1 + (1 - gamma) * d2))
    np.testing.assert_allclose(found.borders()["neighbour_probability"], p.mean(axis=0), atol=1e-4)
    assert any("positions in mine.stan are fixed" in x for x in found.run.notes)


def test_a_link_and_a_prior_against_a_grid(tmp_path):
    """With no area effect, the posterior has one dimension."""
    areas = grid(4, 3)
    changes = {"return inv_logit(mu)": "return Phi(mu)", battery.BETA: "beta ~ cauchy(-0.8, 0.05);"}
    options = {"formula": "events ~ 1", "family": "binomial", "trials": "people", "draws": 500}
    fit = Edit("none_binomial", changes, options).fit(areas, tmp_path)
    beta = np.linspace(-1.6, -0.5, 2001)
    logs = stats.binom.logpmf(areas["events"], areas["people"], special.ndtr(beta)[:, None])
    weights = special.softmax(logs.sum(axis=1) + stats.cauchy.logpdf(beta, -0.8, 0.05))
    rate = weights @ special.ndtr(beta)
    sd = np.sqrt(weights @ (special.ndtr(beta) - rate) ** 2)
    np.testing.assert_allclose(fit.estimates["mean_original"], rate, atol=0.03 * sd)
    np.testing.assert_allclose(fit.estimates["sd_original"], sd, rtol=0.03)
    np.testing.assert_allclose(fit.area_draws(original=True).mean(), rate, atol=0.1 * sd)


def test_it_is_saved_opened_refitted_and_checked(areas, tmp_path):
    edit = Edit("iid", {NORMAL: "student_t_lpdf(y | 4, mu, se * wider)"})
    edit.changes["real mu, real se)"] = "real mu, real se, real wider)"
    edit.changes[", se[i])"] = ", se[i], wider)"
    edit.changes["\ndata {"] = "\ndata { real wider;"
    fit = edit.fit(areas, tmp_path, stan_data={"wider": 1.5}, draws=25)
    (tmp_path / "mine.stan").unlink()
    again = arealstan.load(fit.save(tmp_path / "fit"))
    np.testing.assert_array_equal(again.area_draws(), fit.area_draws())
    assert not [x for x in again.diagnostics["notes"] if "could not" in x]
    np.testing.assert_allclose(
        arealstan.refit(again, progress=False).quantile(0.1), fit.quantile(0.1)
    )
    replicated = again.to_arviz()["posterior_predictive"]["y"].values
    assert 0.3 < (replicated < fit.estimates["direct"].to_numpy()).mean() < 0.7


def test_a_likelihood_without_its_constant_has_no_score(areas, tmp_path):
    fit = Edit("iid", {NORMAL: "-0.5 * square((y - mu) / se)"}).fit(areas, tmp_path, draws=25)
    assert np.isnan(fit.diagnostics["elpd_loo"])
    assert any("and not to 1" in note for note in fit.run.notes)


def test_a_likelihood_that_rejects_some_mu(tmp_path):
    """Stan throws for a scale below 0, and so for all the rows at once."""
    areas = grid(4, 3).assign(y=lambda x: x["y"].abs() + 1)
    prepared = Edit("iid", {NORMAL: "normal_lpdf(y | mu, mu)"}, {"formula": "y ~ x", "se": "se"})
    design = followed(prepared.prepare(areas, tmp_path)._problem).model.design
    mu = np.random.default_rng(0).normal(1, 1, (12, 5))
    wanted = np.where(mu > 0, stats.norm.logpdf(areas[["y"]], mu, np.abs(mu)), -np.inf)
    np.testing.assert_allclose(design.log_likelihood(np.arange(12), mu, {}), wanted)


@pytest.mark.slow
@pytest.mark.parametrize("name", [x for x in FOLLOWED if x != "decay and skew"])
def test_nuts_agrees(name, areas, tmp_path):
    edit = FOLLOWED[name]
    ours = edit.fit(areas, tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", arealstan.ConvergenceWarning)
        theirs = edit.fit(areas, tmp_path, engine="stanli", chains=2, draws=2000, target_accept=0.9)
    gaps = (ours.estimates["mean"] - theirs.estimates["mean"]).abs() / theirs.estimates["sd"]
    assert ours.converged
    assert gaps.max() < 0.1


@pytest.mark.parametrize("engine", ["quadrature", "stanli"])
@pytest.mark.parametrize("name", ["delta", "z"])
def test_a_new_parameter_may_share_its_name_with_nnsd_s(name, engine, tmp_path):
    code = arealstan.stan_code("iid")
    for old, new in battery.parameter(f"real {name};", f"{name} ~ normal(3, 1);").items():
        code = code.replace(old, new)
    (file := tmp_path / "mine.stan").write_text(code)
    fit = quiet_fit("y ~ x", grid(3, 3), se="se", stan_file=file, engine=engine, draws=400)
    assert fit.summary().loc[name, "mean"] == pytest.approx(3, abs=0.2)
    assert not [x for x in fit.diagnostics["notes"] if "Left out" in x]
