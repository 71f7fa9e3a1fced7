"""A fit of several responses as users meet it."""

import numpy as np
import pandas as pd
import pytest
import stanli

import arealstan
from arealstan.results import record
from arealstan.terms.areas import MODELS
from tests.responses.several import fit_of, over_time, responses

AREAS = responses()
FORMULAS = ["cases ~ x", "log(pay) ~ (1 | g)"]
OPTIONS = {"family": ["poisson", "gaussian"], "exposure": "people", "se": "pay_se", "draws": 100}


@pytest.fixture(scope="module")
def fit():
    return fit_of(FORMULAS, AREAS, **OPTIONS, model="iid")


@pytest.mark.filterwarnings("ignore::arealstan.DataWarning")
def test_every_table_says_which_response_a_row_is_of(fit, tmp_path):
    folder = fit.save(tmp_path / "fit")
    assert not any("failure" in x for x in (folder / "diagnostics.json").read_text().splitlines())
    table = pd.read_csv(folder / "estimates.csv")
    assert table["response"].tolist() == ["cases"] * 12 + ["pay"] * 12
    direct = np.append(AREAS["cases"] / AREAS["people"], AREAS["pay"])
    assert table["direct_original"].to_numpy() == pytest.approx(direct)
    assert fit.area_draws(True).mean(axis=0) == pytest.approx(table["mean_original"], rel=0.05)
    answers = [fit.ranks(), fit.effects(), fit.residuals(), fit.exceedance(0.3), fit.predict(AREAS)]
    assert all(x["response"].tolist() == table["response"].tolist() for x in answers)
    assert fit.ranks()["rank_upper"].max() == 12 and set(fit.terms()["response"]) == {"pay"}
    assert fit.aggregate(AREAS, "g")["response"].tolist() == ["cases"] * 4 + ["pay"] * 4
    assert {"correlation[cases,pay]", "sigma_mu[pay]", "pay:sd[g]"} <= set(fit.summary().index)
    assert fit.summary()["rate_ratio"].dropna().index.tolist() == ["beta[cases:x]"]
    assert fit.to_arviz()["posterior_predictive"]["y"].shape == (4, 100, 24)
    assert fit.export(tmp_path / "both.xlsx").exists()

    again = arealstan.load(folder)
    pd.testing.assert_frame_equal(again.estimates, fit.estimates)
    refitted = arealstan.refit(again, engine="quadrature", progress=False)
    assert refitted.estimates["mean"].tolist() == pytest.approx(fit.estimates["mean"].tolist())
    other = arealstan.refit(again, model="none", engine="quadrature", progress=False)
    assert len(arealstan.compare([fit, other])) == 2 and "moved" in str(other.changes)


@pytest.mark.slow
def test_draws_that_are_made_on_demand_are_the_same(fit, monkeypatch):
    monkeypatch.setattr(record, "MOST_CELLS_HELD", 0)
    lazy = fit_of(FORMULAS, AREAS, **OPTIONS, model="iid")
    pd.testing.assert_frame_equal(lazy.ranks(), fit.ranks())


@pytest.mark.slow
def test_a_long_table_gives_what_its_columns_side_by_side_do():
    long = AREAS.melt(["id", "people"], ["cases", "events"], "disease", "count")
    counts = {"family": "poisson", "exposure": "people", "draws": 25}
    areas = AREAS[["id", "x", "geometry"]]
    wide = fit_of(["cases ~ x", "events ~ x"], AREAS, **counts).estimates
    stacked = fit_of("count ~ x", areas, data=long, outcome="disease", **counts).estimates
    pd.testing.assert_frame_equal(stacked, wide)
    added = fit_of("count ~ x", areas, data=long, strata="disease", **counts)
    assert "added up" in str(added) and any("--outcome" in x for x in added.run.notes)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_an_edit_runs_under_nuts_and_no_other_engine(fit, tmp_path):
    data = {x: y for x, y in OPTIONS.items() if x != "draws"}
    code = arealstan.prepare(FORMULAS, AREAS, **data, model="iid").stan_code()
    (file := tmp_path / "mine.stan").write_text(code.replace("y2_mu, y2_se)", "y2_mu + 1, y2_se)"))
    options = OPTIONS | {"model": "iid", "stan_file": file}
    with pytest.raises(arealstan.InputError, match="one response only"):
        fit_of(FORMULAS, AREAS, **options)
    edited = fit_of(FORMULAS, AREAS, **options, engine="nuts", chains=1, warmup=150)
    moved = (edited.estimates["mean"] - fit.estimates["mean"])[len(AREAS) :]
    assert moved.mean() == pytest.approx(-1, abs=0.03)


def test_a_check_that_simulates_one_response_says_so(fit):
    with pytest.raises(arealstan.InputError, match="does not take several responses"):
        fit.sensitivity()


@pytest.mark.filterwarnings("ignore::arealstan.DataWarning")
def test_a_prior_with_no_response_named_is_for_each():
    priors = {"sigma": "half_normal(2)", "sigma[events]": "half_normal(3)", "size": "gamma(2, 1)"}
    counts = {"family": "negative_binomial", "exposure": "people", "priors": priors}
    code = arealstan.prepare(["cases ~ 1", "events ~ 1"], AREAS, model="bym2", **counts).stan_code()
    wanted = ["sigma ~ normal(0, 2)", "sigma_2 ~ normal(0, 3)", "y2_size ~ gamma(2, 1)"]
    assert all(line in code for line in wanted)


@pytest.mark.parametrize(
    ("formulas", "options", "message"),
    [
        (["y ~ 1", "pay ~ 1"], {"se": ["se"] * 3}, "--se is given 3 times, and there are 2"),
        ("y ~ 1", {"se": ["se", "pay_se"]}, "there is one response"),
        (["y ~ 1", "y ~ x"], {}, "Two formulas have the response y"),
        ("y ~ 1", {"joint": "shared"}, "--joint is for several responses"),
        (["y ~ 1", "pay ~ 1"], {"error_correlation": 0.3}, "standard errors for every response"),
        (["y ~ 1", "pay ~ 1"], {"error_correlation": {"y,z": 0.3}}, "no response 'z'"),
        (["y ~ 1", "pay ~ 1", "tiny ~ 1"], {"error_correlation": -0.9}, "No errors could"),
        (["y ~ 1", "pay ~ 1"], {"exposure": "people"}, "--exposure goes with"),
        (["y ~ 1", "pay ~ 1"], {"varying": "x"}, "No response's formula has"),
        (["y ~ 1", "pay ~ 1"], {"model": "nnsd", "preset": "paper"}, "no second response"),
        (["y ~ 1", "pay ~ 1"], {"per": [1, 2, 3]}, "--per is given 3 times"),
    ],
)
def test_a_fault_is_named(formulas, options, message):
    with pytest.raises(arealstan.InputError, match=message):
        fit_of(formulas, AREAS, **options)


@pytest.mark.filterwarnings("ignore::arealstan.DataWarning")
@pytest.mark.parametrize("model", MODELS)
def test_every_model_s_program_compiles_with_every_term(model):
    formulas = ["cases ~ x + (1 + x | g)", "pay ~ s(x) + rw1(people)", "sick ~ x + ar1(people)"]
    options = {"family": ["zip", "student_t", "beta_binomial"], "exposure": "people"}
    options |= {"trials": "people", "varying": "x", "time": "year", "data": over_time()}
    options |= {"joint": ["shared", "correlated"][len(model) % 2]}
    prepared = arealstan.prepare(
        formulas, AREAS[["id", "x", "g", "geometry"]], model=model, **options
    )
    program = stanli.Model(stan_code=prepared.stan_code(), data=prepared.stan_data())
    assert np.isfinite(program.log_prob_grad(np.full(program.n_unconstrained, 0.1))[0])
