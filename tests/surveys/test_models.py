"""Estimated variances, proportions, noisy covariates and varying slopes, as users meet them."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import arealstan
from arealstan import InputError
from arealstan.responses.variances import Variances
from tests.commands.running import run
from tests.maps import grid, quiet_fit
from tests.tiers import slow

AREAS = grid(5, 4).assign(n=np.arange(20) % 7 + 1, units=60, x_se=0.3, s_moe=0.5)
AREAS["p"] = np.random.default_rng(1).binomial(AREAS["n"], 0.6) / AREAS["n"]
AREAS["p_se"] = np.sqrt(AREAS["p"] * (1 - AREAS["p"]) / AREAS["n"])
SHARES = {"se": "p_se", "family": "proportion"}


def fitted(formula="y ~ x", areas=AREAS, **options):
    return quiet_fit(
        formula, areas, **{"se": "se", "model": "iid", "engine": "quadrature"} | options
    )


def test_the_variance_model_recovers_its_own_parameters():
    rng = np.random.default_rng(1)
    sizes = rng.integers(1, 30, 4000).astype(float)
    true = stats.invgamma(5, scale=4 * 7 * sizes**-0.8).rvs(random_state=rng)
    found = Variances.fitted(true * rng.gamma((sizes - 1) / 2, 2), sizes - 1, sizes)
    assert found.prior_freedom == pytest.approx(8, rel=0.15)
    np.testing.assert_allclose(found.expected, 7 * sizes**-0.8, rtol=0.07)
    assert np.mean(true / found.smoothed) == pytest.approx(1, abs=0.03)


def test_an_error_of_0_or_from_two_records_is_not_believed():
    areas = AREAS.assign(se=AREAS["n"] ** -0.5)
    areas.loc[[0, 1, 7, 13], "se"] = 0, 0.001, np.nan, 0
    table = fitted(areas=areas, sample_size="n").estimates
    np.testing.assert_array_equal(table["direct_se"], areas["se"])
    assert (table["smoothed_se_original"] > 0.8 * AREAS["n"] ** -0.5).all()
    exact = fitted(areas=areas, sample_size="n", zero_se="exact").estimates
    assert list(exact["sd"][[0, 1, 13]] < 1e-3) == [True, False, True]


@pytest.mark.parametrize(
    "options", [{}, {"sample_size": "n"}, {"sample_size": "n", "se": None}], ids=str
)
def test_shares_of_0_and_1_are_ordinary_as_proportions_or_percentages(options):
    assert {0, 1} < set(AREAS["p"])
    table = fitted("p ~ x", **SHARES | options).estimates
    assert 0 < table["lower_original"].min() < table["upper_original"].max() < 1
    np.testing.assert_allclose(table["direct_original"], AREAS["p"], atol=1e-12)
    areas = AREAS.assign(p=100 * AREAS["p"], p_se=100 * AREAS["p_se"])
    percent, columns = (
        fitted("p ~ x", areas, **SHARES | options).estimates,
        table.filter(like="_original").columns,
    )
    np.testing.assert_allclose(percent[columns], 100 * table[columns], rtol=1e-3)


def test_a_simple_random_sample_s_shares_are_its_counts():
    counts = AREAS.assign(yes=(AREAS["p"] * AREAS["n"]).round())
    theirs = fitted("yes ~ x", counts, se=None, family="binomial", trials="n").estimates
    ours = fitted("p ~ x", **SHARES, sample_size="n").estimates
    np.testing.assert_allclose(ours[["mean", "sd"]], theirs[["mean", "sd"]], atol=0.02)


def test_the_census_bureau_s_margin_for_a_share_of_0_is_a_sample_size():
    areas = AREAS.assign(pct=30.0 * (AREAS.index % 3), moe=10.0)
    table = fitted("pct ~ 1", areas, se=None, moe="moe", family="proportion").estimates
    assert (1 - 0.1) ** table["effective_size"][0] == pytest.approx(0.05, abs=0.01)
    assert table["effective_size"][1] == pytest.approx(0.21 / (0.1 / 1.645) ** 2)


@pytest.mark.parametrize("model", ["iid", slow("bym2")])
def test_a_slope_that_noise_halves_is_recovered(model):
    areas, rng = grid(24, 24), np.random.default_rng(1)
    column, row = np.divmod(np.arange(576), 24)
    x = np.sin(column / 3) + np.cos(row / 4) + rng.normal(0, 0.6, 576)
    areas["x_se"] = x.std() * rng.uniform(0.7, 1.3, 576)
    areas = areas.assign(
        x=rng.normal(x, areas["x_se"]), y=rng.normal(2 * x, np.hypot(0.3, areas["se"]))
    )
    naive, slope = (
        fitted(areas=areas, model=model, covariate_se=x).summary().loc["beta[x]"]
        for x in (None, {"x": "x_se"})
    )
    assert naive["upper"] < 1.3
    assert slope["lower"] < 2 < slope["upper"] < 2.4


@pytest.mark.parametrize("model", ["bym2", slow("nn")])
@pytest.mark.parametrize("size", [0, 1])
@pytest.mark.slow
def test_a_varying_slope_is_recovered_or_shrinks_to_a_constant(model, size):
    areas, rng = grid(12, 12), np.random.default_rng(1)
    truth = 1 + size * np.sin(np.arange(144) // 12 / 2)
    areas["y"] = rng.normal(truth * areas["x"], np.hypot(0.2, areas["se"]))
    slopes = fitted(areas=areas, model=model, varying=["x"]).coefficients("x")
    assert ((slopes["lower"] < truth) & (truth < slopes["upper"])).mean() > 0.9
    assert np.sqrt(np.mean((slopes["mean"] - truth) ** 2)) < (0.3 if size else 0.06)


@pytest.mark.slow
def test_windows_give_the_slopes_that_the_whole_covariance_does(monkeypatch):
    areas, rng = grid(26, 24), np.random.default_rng(1)
    areas["y"] = rng.normal(np.sin(np.arange(624) // 24 / 3) * areas["x"], 0.5)
    pinned = dict.fromkeys(("sigma", "kappa", "sigma_slope"), "lognormal(-1, 0.001)")
    options = {"model": "nn", "varying": "x", "priors": pinned | {"alpha": "normal(1, 0.001)"}}
    windowed = fitted(areas=areas, **options, draws=500)
    monkeypatch.setattr("arealstan.structures.solvers.windowing.MOST_AREAS_WHOLE", 700)
    whole = fitted(areas=areas, **options)
    assert windowed.diagnostics["windowed"] and not whole.diagnostics["windowed"]
    ours, theirs = (x.coefficients("x") for x in (windowed, whole))
    assert ((ours["mean"] - theirs["mean"]) / theirs["sd"]).abs().max() < 0.15
    np.testing.assert_allclose(ours["sd"], theirs["sd"], rtol=0.02)
    np.testing.assert_allclose(windowed.area_draws().std(axis=0), whole.estimates["sd"], rtol=0.12)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("engine", [slow("quadrature"), "nuts"])
@pytest.mark.parametrize("response", [("y", {}), ("p", SHARES)], ids=lambda x: x[0])
def test_all_the_options_together_are_saved_and_refitted(tmp_path, engine, response):
    options = {"sample_size": "n", "population": "units", "covariate_moe": {"s": "s_moe"}}
    options |= {"varying": "x", "model": "bym2", "engine": engine} | response[1]
    fit = fitted(f"{response[0]} ~ x + s", **options)
    loaded = arealstan.load(fit.save(tmp_path / "fit.nc"))
    assert repr(loaded) == repr(fit) and "as edited" not in repr(fit)
    assert {"sigma_slope[x]", "sigma_x[s]"} < set(fit.summary().index) and len(fit.summary()) == 9
    pd.testing.assert_frame_equal(loaded.estimates, fit.estimates)
    pd.testing.assert_frame_equal(loaded.coefficients("x"), fit.coefficients("x"))
    assert np.isfinite(loaded.to_arviz()["posterior_predictive"]["y"]).all()
    again = arealstan.refit(loaded, engine=engine, progress=False)
    np.testing.assert_allclose(again.estimates["mean"], fit.estimates["mean"], atol=1e-3)


def test_the_flags(tmp_path):
    AREAS.to_file(tmp_path / "map.gpkg")
    flags = "--family proportion --se p_se --sample-size n --covariate-se x=x_se --varying s"
    done = run(
        f"fit map.gpkg --formula 'p ~ x + s' {flags} --model bym2 --draws 50 --warmup 50 --out fit",
        cwd=tmp_path,
    )
    assert done.returncode == 0 and "Left out" not in done.stderr, done.stderr
    assert list(pd.read_csv(tmp_path / "fit/coefficients.csv"))[:5] == [
        "id",
        "mean",
        "sd",
        "lower",
        "upper",
    ]
    assert "Slopes that vary" in (tmp_path / "fit/report.html").read_text()


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x", {"sample_size": "x"}, "sample size 'x' is missing or below 1"),
        ("y ~ x", {"sample_size": "n", "se": None}, "needs --se or --moe"),
        ("y ~ x", {"sample_size": "n", "df": "units"}, "above the sample size"),
        ("y ~ x", {"sample_size": "n", "areas": AREAS.assign(n=1)}, "Too few areas have two"),
        ("y ~ x", {"population": "units"}, "goes with --sample-size"),
        ("y ~ x", {"sample_size": "units", "population": "n"}, "larger than the population"),
        ("x ~ s", SHARES, "neither a proportion nor a percentage"),
        ("logit(p) ~ x", SHARES, "write p alone"),
        ("p ~ x", SHARES | {"se": "people"}, "too large to be an error"),
        ("p ~ x", SHARES | {"se": None}, "needs --se, --moe or --sample-size"),
        ("p ~ x", SHARES | {"model": "nn", "preset": "paper"}, "takes no counts or shares"),
        ("y ~ x", {"covariate_se": {"s": "x_se"}}, "'s', which is not in the formula"),
        ("y ~ x * s", {"covariate_se": {"x": "x_se"}}, "one coefficient, and 'x' has x, x:s"),
        ("y ~ scale(x)", {"covariate_se": {"x": "x_se"}}, r"carried through scale\(x\)"),
        ("y ~ x", {"covariate_se": {"x": "s"}}, "'s' is negative"),
        ("y ~ x", {"covariate_se": {"x": "people"}}, "nearly all noise"),
        ("y ~ x", {"covariate_se": "x_se"}, "pairs covariates with columns"),
        ("y ~ x", {"varying": "x", "model": "nn", "preset": "paper"}, "takes no --varying"),
        ("y ~ x", {"varying": "x", "covariate_se": {"x": "x_se"}}, "cannot both"),
        ("y ~ x", {"model": "sar", "priors": {"rho": "beta(2, 2)"}}, "give it a normal prior"),
    ],
)
def test_bad_input(formula, options, message):
    with pytest.raises(InputError, match=message):
        fitted(formula, **options)


@pytest.mark.parametrize("family", ["gaussian", *map(slow, ["poisson", "binomial", "proportion"])])
def test_thinning_estimates_the_true_error_of_the_thinner_fit(family):
    rng, count = np.random.default_rng(1), 3000
    areas = pd.DataFrame({"x": rng.normal(size=count), "n": rng.integers(8, 20, count), "se": 0.5})
    mu = 0.5 * areas["x"] + rng.normal(0, 0.3, count)
    truth = {"gaussian": mu, "poisson": np.exp(mu)}.get(family, special.expit(mu))

    def drawn(n, se):
        if family == "gaussian":
            return areas.assign(y=rng.normal(truth, se), se=se), {}
        if family == "poisson":
            return areas.assign(y=rng.poisson(n * truth), n=n), {"exposure": "n"}
        n = n.round().astype(int)
        y = rng.binomial(n, truth)
        if family == "binomial":
            return areas.assign(y=y, n=n), {"trials": "n"}
        return areas.assign(y=y / n, n=n), {"sample_size": "n"}

    (whole, options), (thin, _) = drawn(areas["n"], 0.5), drawn(0.6 * areas["n"], 0.5 / 0.6**0.5)
    options |= {"family": family, "se": "se" if family == "gaussian" else None, "draws": 25}
    formulas = {"bare": "y ~ 1", "full": "y ~ x"}
    fits = {name: fitted(formula, whole, **options) for name, formula in formulas.items()}
    table = arealstan.validate(fits, splits=4, engine="quadrature", progress=False)
    assert list(table.index) == ["full", "bare"]
    errors = [
        np.mean((fitted(formulas[x], thin, **options).estimates["mean_original"] - truth) ** 2)
        for x in table.index
    ]
    np.testing.assert_allclose(table["mse"], errors, rtol=0.3)
    assert table["mse_diff"]["bare"] == pytest.approx(errors[1] - errors[0], rel=0.2)


def test_the_validate_command_and_what_it_refuses(tmp_path):
    first, second = (fitted(x, sample_size="n") for x in ("y ~ x", "y ~ 1"))
    files = [fit.save(tmp_path / f"{k}.nc") for k, fit in enumerate((first, second))]
    done = run("validate --splits 2 --engine quadrature --quiet", *files)
    assert "mse_diff_se" in done.stdout and "scores best" in done.stdout, done.stderr
    for other, message in (
        (fitted(), "different precisions"),
        (fitted(se=None), "has no standard errors"),
        (fitted("s ~ x", sample_size="n"), "responses differ"),
    ):
        with pytest.raises(InputError, match=message):
            arealstan.validate([first, other])
