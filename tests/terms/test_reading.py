"""What a formula's terms refuse or warn of, and what is read from them after a fit."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import arealstan
from arealstan import InputError
from tests.commands.running import run
from tests.maps import grid, quiet_fit
from tests.tiers import slow

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame(
    {
        "id": [f"r{x:02}" for x in range(60)],
        "g": np.repeat(["p", "q", "r"], 20),
        "k": np.resize(["u", "v"], 60),
        "t": np.resize(np.arange(1, 21), 60),
        "x": RNG.normal(size=60),
        "z": RNG.uniform(-2, 2, 60),
        "se": 0.1,
    }
)
ROWS["y"] = 2 * ROWS["z"] + np.sin(ROWS["t"] / 2) + RNG.normal(0, 0.1, 60)
PLAIN = {"model": "none", "se": "se"}


def notes(formula, rows=ROWS, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        arealstan.prepare(formula, rows, **PLAIN | options)
    return " ".join(str(x.message) for x in caught)


def fit(formula, rows=ROWS, **options):
    return quiet_fit(formula, rows, **PLAIN | {"engine": "quadrature", "draws": 1000} | options)


def series(labels, y):
    noise = np.random.default_rng(1).normal(0, 0.05, len(labels))
    return pd.DataFrame({"id": range(len(labels)), "t": labels, "y": y + noise, "se": 0.05})


@pytest.mark.parametrize(
    ("right", "cause"),
    [
        ("(1 | g:k) + (1 | k:g)", "the same term"),
        ("rw1(`t`) + rw1(t)", "the same term"),
        ("(1 | y)", "uses the response"),
        ("s(x, by=z)", "not a measurement"),
        ("rw1(t, by=t)", "not a measurement"),
        ("s(se)", "the same in every row"),
        ("s(g)", "needs numbers"),
        ("s(x, z, t)", "one or two columns"),
        ("s(x, k=2)", "from 3 to 200 knots"),
        ("rw1(t, period=4)", "no setting period"),
        ("(1 | absent)", "absent"),
        ("(1 | se)", "only one group"),
        ("cyclic(t, period=1)", "no longer than one step"),
    ],
)
def test_a_term_that_means_nothing_is_refused(right, cause):
    with pytest.raises(InputError, match=cause):
        notes(f"y ~ {right}")


@pytest.mark.parametrize(
    ("right", "said"),
    [
        ("rw1(t, by=g)", "add (1 | g)"),
        ("s(z, by=g)", "add (1 | g)"),
        ("0 + x + rw1(t)", "no intercept"),
        ("C(t) + rw1(t)", "can make any shape"),
        ("g + (1 | g)", "can make any shape"),
        ("g:z + s(z)", "only how s(z) bends"),
        ("cyclic(t)", "from 1 to 20 as one whole cycle"),
    ],
)
def test_a_doubtful_term_gets_a_note(right, said):
    assert said in notes(f"y ~ {right}")


@pytest.mark.parametrize(
    "right",
    ["g + rw1(t, by=g)", "(1 | g/k) + s(z, by=g)", "z + s(z) + ar1(t)", "cyclic(t, period=5)"],
)
def test_a_sound_formula_gets_none(right):
    assert notes(f"y ~ {right}") == ""


def test_a_uniform_prior_covers_a_correlation_s_whole_range():
    def code(prior):
        options = PLAIN | {"priors": {"cor[g]": prior}}
        return arealstan.prepare("y ~ (1 + x | g)", ROWS, **options).stan_code()

    assert "~ uniform(-1, 1);" in code("uniform") == code("uniform(-1, 1)")
    with pytest.raises(InputError, match="from -1 to 1"):
        code("uniform(0, 1)")


def test_a_curve_includes_its_line_and_is_centred():
    table = fit("y ~ s(z) + rw2(t)").terms()
    curve, walk = (table[table["term"] == name] for name in ("s(z)", "rw2(t)"))
    np.testing.assert_allclose(curve["mean"], 2 * (curve["x"] - ROWS["z"].mean()), atol=0.1)
    wave = np.sin(walk["x"] / 2)
    np.testing.assert_allclose(walk["mean"], wave - wave.mean(), atol=0.15)
    assert (table["lower"] < table["mean"]).all() and (table["mean"] < table["upper"]).all()


@pytest.mark.parametrize("engine", [slow("quadrature"), "nuts"])
def test_predictions_of_fitted_rows_are_their_estimates(engine):
    areas = grid(6, 5).assign(g=np.resize(list("abcd"), 30), t=np.resize([1, 2, 4, 7, 8], 30))
    formula = "events ~ s(x) + (1 + s | g) + rw1(t)"
    options = {"family": "poisson", "exposure": "people", "model": "bym2", "draws": 500}
    found = quiet_fit(formula, areas, engine=engine, **options)
    shuffled = areas.sample(frac=1, random_state=1)
    predicted, estimates = found.predict(shuffled), found.estimates.loc[shuffled.index]
    assert (np.abs(predicted["mean"] - estimates["mean"]) / estimates["sd"]).max() < 0.15
    np.testing.assert_allclose(predicted["sd"], estimates["sd"], rtol=0.15)
    ratios = found.summary().loc["beta[x]"]
    assert ratios["rate_ratio_upper"] == pytest.approx(np.exp(ratios["upper"]))


def test_a_new_group_and_a_later_step_add_their_own_variance():
    found = fit("y ~ z + (1 | g) + rw1(t)", priors={"sd[g]": "lognormal(0, 0.01)"})
    new = pd.DataFrame({"z": 0.0, "g": ["p", "new", "p"], "t": [20, 20, 24]})
    with pytest.warns(arealstan.DataWarning, match="has not seen new"):
        known, stranger, later = found.predict(new)["sd"]
    step = found.summary().loc["sd[rw1(t)]"]
    assert stranger == pytest.approx(np.sqrt(1 + 1 / 3), rel=0.08)  # its own, and the mean's of 3
    assert later**2 - known**2 == pytest.approx(4 * (step["mean"] ** 2 + step["sd"] ** 2), rel=0.15)


def test_a_forecast_does_not_depend_on_the_other_new_rows():
    found = fit("y ~ z + rw2(t)")
    alone, among = (found.predict(pd.DataFrame({"z": 0, "t": t})) for t in ([30], range(21, 31)))
    assert alone["sd"].iloc[0] == pytest.approx(among["sd"].iloc[-1])


MONTHS = pd.date_range("2018-01-01", periods=48, freq="MS")


@pytest.mark.parametrize("form", ["%Y-%m", "%Y-%m-%d", "%Y%m"])
@pytest.mark.parametrize("term", ["cyclic(t)", "cyclic(t, period=12)"])
def test_a_season_of_dates_is_a_year(form, term):
    rows = series(MONTHS.strftime(form), np.sin(np.arange(48) * np.pi / 6))
    assert notes(f"y ~ {term}", rows) == ""
    found = fit(f"y ~ {term}", rows)
    later = pd.DataFrame({"t": pd.DatetimeIndex(["2022-04-01", "2022-10-01"]).strftime(form)})
    assert len(found.terms()) == 12
    np.testing.assert_allclose(found.predict(later)["mean"], [1, -1], atol=0.1)


def test_a_week_of_days():
    days = pd.date_range("2020-01-01", periods=70)
    found = fit(
        "y ~ cyclic(t, period=7)", series(days.strftime("%F"), 1.0 * (days.day_of_week > 4))
    )
    later = found.predict(pd.DataFrame({"t": ["2020-03-15", "2020-03-16"]}))  # Sunday, Monday
    np.testing.assert_allclose(later["mean"], [1, 0], atol=0.1)
    assert found.terms()["x"].iloc[0] == pytest.approx(2020, abs=0.003)


def test_a_date_between_fitted_months_is_refused():
    found = fit("y ~ rw1(t)", series(MONTHS.strftime("%F"), 0.2 * np.arange(48)))
    with pytest.raises(InputError, match=r"2020-06-15.*another kind"):
        found.predict(pd.DataFrame({"t": ["2020-06-01", "2020-06-15"]}))


def test_the_predict_command(tmp_path):
    found = fit("y ~ s(z)")
    pd.DataFrame({"z": [-1, 1]}).to_csv(new := tmp_path / "new.csv", index=False)
    folder, out = found.save(tmp_path / "fit"), tmp_path / "predicted.csv"
    assert run("predict", folder, "--data", new, "--out", out).returncode == 0
    np.testing.assert_allclose(pd.read_csv(out)["mean"], found.predict(new)["mean"], rtol=1e-5)
    assert len(pd.read_csv(folder / "terms.csv")) == len(found.terms())
    assert (folder / "figures" / "terms.png").exists() or (folder / "terms.png").exists()


@pytest.mark.parametrize("term", ["rw1(t)", "rw2(t)", "ar1(t)", "cyclic(t, period=2000)"])
def test_two_thousand_periods(term):
    truth = np.sin(np.arange(2000) * np.pi / 100)
    found = fit(f"y ~ {term}", series(np.arange(2000), truth), draws=50)
    errors = (found.estimates["mean"] - truth) / found.estimates["sd"]
    assert found.converged and (np.abs(errors) < 1.96).mean() > 0.9


def test_thousands_of_groups():
    rng, group = np.random.default_rng(2), np.repeat(np.arange(3000), 2)
    rows = series(group, 0.3 * rng.normal(size=3000)[group])
    found = fit("y ~ (1 | t)", rows, draws=50)
    assert found.summary().loc["sd[t]", "mean"] == pytest.approx(0.3, rel=0.04)
    assert len(found.terms()) == 3000


@pytest.mark.parametrize("family", ["gaussian", "student_t"])
def test_waic_and_dic_against_a_grid(family):
    """Every parameter but each row's own effect is pinned, so each row has its own integral."""
    y = np.append(np.random.default_rng(3).normal(0, 1, 28), [6, -7])
    priors = {"beta": "normal(0, 1e-5)", "sigma_mu": "lognormal(0, 1e-4)"}
    priors |= {"nu": f"lognormal({np.log(3)}, 1e-4)"} if family == "student_t" else {}
    rows = pd.DataFrame({"id": range(30), "y": y, "se": 0.3})
    edges = [(x, x + 1) for x in range(29)]
    found = fit("y ~ 1", rows, model="iid", edges=edges, family=family, priors=priors).diagnostics
    law, mu = stats.t(3) if family == "student_t" else stats.norm, np.linspace(-9, 9, 9001)[:, None]
    logs = law.logpdf((y - mu) / 0.3) - np.log(0.3)
    chances = np.exp(logs - mu**2 / 2)
    chances /= chances.sum(axis=0)
    mean = (chances * logs).sum(axis=0)
    effective = (chances * (logs - mean) ** 2).sum()
    waic = -2 * (np.log((chances * np.exp(logs)).sum(axis=0)).sum() - effective)
    at_mean = (law.logpdf((y - (chances * mu).sum(axis=0)) / 0.3) - np.log(0.3)).sum()
    assert found["waic"] == pytest.approx(waic, abs=0.5)
    assert found["dic"] == pytest.approx(2 * at_mean - 4 * mean.sum(), abs=0.5)


@pytest.mark.slow
def test_heavy_tails_on_shared_effects_go_to_nuts_or_get_a_note():
    rows = ROWS.iloc[::5]
    assert fit("y ~ (1 | g)", rows, family="student_t", engine="auto", chains=4, warmup=None,
               draws=50).run.engine != "quadrature"  # fmt: skip
    assert "two peaks" in " ".join(fit("y ~ (1 | g)", rows, family="student_t").run.notes)


COUNTED = ROWS.assign(n=40, events=np.random.default_rng(2).binomial(40, 0.3, 60))
SHARP = {"se": None, "priors": {"beta": "normal(0, 0.001)"}}


@pytest.mark.parametrize(
    ("formula", "options", "truth"),
    [
        ("events ~ 1", {"family": "poisson", "exposure": "n"}, stats.poisson(50)),
        ("events ~ offset(log(n / 2))", {"family": "poisson"}, stats.poisson(25)),
        ("events ~ 1", {"family": "binomial", "trials": "n"}, stats.binom(50, 0.5)),
    ],
)
def test_a_predicted_count_has_its_family_s_noise(formula, options, truth):
    found = fit(formula, COUNTED, **SHARP | options)
    some, none, unknown = (
        x for _, x in found.predict(pd.DataFrame({"n": [50, 0, None]})).iterrows()
    )
    assert some["count_mean"] == pytest.approx(truth.mean(), abs=0.4)
    assert some["count_sd"] == pytest.approx(truth.std(), rel=0.04)
    np.testing.assert_allclose(some[["count_lower", "count_upper"]], truth.interval(0.95), atol=1)
    assert none["count_upper"] == 0 and np.isnan(unknown["count_mean"])
    assert "count_mean" not in found.predict(pd.DataFrame({"other": [1]}))
    with pytest.raises(InputError, match="negative"):
        found.predict(pd.DataFrame({"n": [-2]}))
