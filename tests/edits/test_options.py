"""Leroux, SAR and each option of a model, under both engines, against brute force."""

import numpy as np
import pytest
from scipy import special, stats

import arealstan
from arealstan import InputError
from tests import dense
from tests.edits import brute
from tests.edits.brute import AREAS, BORDERS, D1, SCALE, SE, SEEN, Answer, N, Prior, X
from tests.maps import quiet_fit
from tests.tiers import quick_only, slow

ENGINES = ["quadrature", "nuts"]
SHARES = np.array([0, 0.7, 1, 0.3, 0.55, 0, 0.5, 0.1, 0.2])
SIZES = np.array([2, 5, 2, 4, 3, 1, 3, 4, 6])


def fit(engine, formula="y ~ x", areas=AREAS, **options):
    chain = {"draws": 2000} | ({"warmup": 200} if engine == "nuts" else {})
    options = {"se": "se", "priors": {"beta": "normal(0, 0.5)"}} | chain | options
    return quiet_fit(formula, areas, engine=engine, **options)


def agree(found, answer, values):
    """A table's mean and sd, with these draws from the prior weighted by the likelihood."""
    weights = special.softmax(np.where(SEEN, answer.log_likelihood, 0).sum(axis=1))
    mean = weights @ values
    sd = np.sqrt(weights @ (values - mean) ** 2)
    assert np.abs((found["mean"] - mean) / sd).max() < 0.12
    np.testing.assert_allclose(found["sd"], sd, rtol=0.12)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("model", "family"), [("leroux", "gaussian"), ("sar", "gaussian"), slow("leroux", "poisson")]
)
def test_autoregressions(engine, model, family):
    prior, scale, identity = Prior(), SCALE if family == "gaussian" else 1, np.eye(N)
    if model == "leroux":
        rho, sd = prior.draw(stats.uniform, 1, 1), 2 * scale
        precision = rho * (np.diag(BORDERS.sum(axis=1)) - BORDERS) + (1 - rho) * identity
        root = np.linalg.cholesky(precision).mT
    else:
        rho, sd = prior.draw(stats.truncnorm(-1, 1), 1, 1), scale
        root = identity - rho * BORDERS / np.maximum(BORDERS.sum(axis=1, keepdims=True), 1)
    effects = np.linalg.solve(root, prior.white(N, 1))[..., 0]
    mu = prior.regression() + prior.draw(stats.halfnorm(scale=sd)) * effects
    if family == "gaussian":
        answer, found = brute.measured(mu), fit(engine, model=model)
    else:
        counts = {"se": None} | brute.FAMILIES[family]
        events = np.array([0, 2, 2, 0, 1, 0, 1, 0, 1])
        areas = AREAS.assign(events=np.where(SEEN, events, np.nan), people=2)
        answer = Answer(mu, stats.poisson.logpmf(events, 2 * np.exp(mu.clip(max=50))))
        found = fit(engine, "events ~ x", areas, model=model, **counts)
    answer.check(found)
    agree(found.summary().loc[["rho"]], answer, rho[:, 0])


@pytest.mark.slow
def test_an_autoregression_with_unknown_noise():
    prior = Prior(400_000)
    rho = prior.draw(stats.truncnorm(-1, 1), 1, 1)
    root = np.eye(N) - rho * BORDERS / np.maximum(BORDERS.sum(axis=1, keepdims=True), 1)
    effects = np.linalg.solve(root, prior.white(N, 1))[..., 0]
    mu = prior.regression() + prior.draw(stats.halfnorm(scale=SCALE)) * effects
    priors = {"beta": "normal(0, 0.5)", "sigma_y": "lognormal(0, 0.2)"}
    answer = brute.measured(mu, noise=prior.draw(stats.lognorm(0.2)))
    answer.check(fit("quadrature", model="sar", se=None, priors=priors))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("population", [None, "units"])
def test_proportions(engine, population):
    areas = AREAS.assign(p=np.where(SEEN, SHARES, np.nan), n=SIZES, units=3 * SIZES + 1)
    areas["se"] = np.sqrt(1.3 * SHARES * (1 - SHARES) / SIZES)
    options = {"family": "proportion", "sample_size": "n", "population": population}
    found, prior = fit(engine, "p ~ x", areas, model="bym2", **options), Prior()
    sizes = found.estimates["effective_size"].fillna(0).to_numpy()
    np.testing.assert_allclose(sizes[SEEN], SIZES[SEEN] / 1.3, rtol=0.25)
    mu = prior.regression() + prior.bym2(1)
    if population:
        mean = (sizes @ SHARES + 0.5) / (sizes.sum() + 1)
        mu += prior.white(N) * np.sqrt(
            np.log1p(1 / (areas["units"].to_numpy() * mean * (1 - mean)))
        )
    yes, no = sizes * SHARES, sizes * (1 - SHARES)
    logs = yes * special.log_expit(mu) + no * special.log_expit(-mu)
    Answer(mu, logs - special.betaln(yes + 1, no + 1) - np.log1p(sizes)).check(found)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_covariate_with_errors(engine):
    x_se = np.array([0.3, 0.8, 0.5, 0.0, 0.9, 0.4, 0.7, 0.2, 0.6])
    found = fit(engine, areas=AREAS.assign(x_se=x_se), model="iid", covariate_se={"x": "x_se"})
    prior, noisy = Prior(400_000), found._result.design.noisy
    beta, basis = brute.BETA_SD * prior.white(2), noisy.basis[:, 0]
    # From a wide spread of the covariate's own model, weighted by the reported values.
    sds, moves = prior.draw(stats.halfnorm(scale=noisy.scale[0])), 2 * prior.white(basis.shape[1])
    expected = noisy.guess[:, 0] + moves @ basis.T
    logs = stats.norm.logpdf(X[:, 1], expected, np.hypot(sds, x_se)).sum(axis=1)
    logs += (stats.norm.logpdf(moves, 0, 10) - stats.norm.logpdf(moves, 0, 2)).sum(axis=1)
    chosen = prior.rng.choice(prior.count, prior.count, p=special.softmax(logs))
    sds, expected = sds[chosen], expected[chosen]
    precision = sds**-2 + np.maximum(x_se, 1e-9) ** -2
    x = X[:, 1] + (expected - X[:, 1]) / sds**2 / precision + prior.white(N) / np.sqrt(precision)
    answer = brute.measured(beta[:, :1] + beta[:, 1:] * x + prior.iid(found._result.design.scale))
    answer.check(found)
    parameters = found.summary().loc[["beta[Intercept]", "beta[x]", "sigma_x[x]"]]
    agree(parameters, answer, np.hstack([beta, sds]))
    np.testing.assert_allclose(found.area_draws().std(axis=0), found.estimates["sd"], rtol=0.25)


@pytest.mark.parametrize("engine", quick_only(ENGINES, "nuts"))
@pytest.mark.parametrize("model", ["bym2", slow("nn")])
def test_a_varying_slope(engine, model):
    # Under a network few draws count, and the reference would err by half the tolerance.
    prior = Prior(brute.DRAWS * (1 if model == "bym2" else 4))
    x = stats.zscore(X[:, 1], ddof=1)
    if model == "bym2":
        effects, field = prior.bym2(), prior.field(dense.bym2_covariance(BORDERS))
    else:
        effects, p, _ = prior.network(0 * D1[None], gamma=1)
        field = (np.linalg.cholesky(p / p[:, :1, :1]) @ prior.white(N, 1))[..., 0]
    beta, field = brute.BETA_SD * prior.white(2), field * prior.draw(stats.expon(scale=SCALE / 2))
    answer, found = (
        brute.measured(beta @ X.T + effects + field * x),
        fit(engine, model=model, varying="x"),
    )
    answer.check(found)
    agree(found.coefficients("x"), answer, beta[:, 1:] + field / X[:, 1].std(ddof=1))
    draws = found.area_draws()
    np.testing.assert_allclose(draws.std(axis=0), found.estimates["sd"], rtol=0.25)


def test_the_plain_program_smooths_variances_as_python_does(tmp_path):
    options = {"areas": AREAS.assign(n=SIZES), "se": "se", "sample_size": "n", "model": "iid"}
    file = tmp_path / "mine.stan"
    file.write_text(arealstan.stan_code("iid_sample_size"))
    found, prior = fit("nuts", stan_file=file, **options), Prior()
    noise = found.estimates["smoothed_se_original"].fillna(1).to_numpy()
    assert np.abs(noise / SE - 1)[SEEN].max() > 0.3
    brute.measured(prior.regression() + prior.iid(), noise=noise).check(found)


def test_an_edit_of_the_proportion_program_is_checked(tmp_path):
    file, areas = tmp_path / "mine.stan", AREAS.assign(p=SHARES, n=SIZES)
    options = {"family": "proportion", "sample_size": "n", "se": None, "draws": 200}
    code = arealstan.stan_code("iid_proportion")
    file.write_text(brute.edited(code, "std_normal_lpdf(e)", "student_t_lpdf(e | 4, 0, 1)"))
    assert not [
        x for x in fit("nuts", "p ~ x", areas, stan_file=file, **options).run.notes if ".stan" in x
    ]
    file.write_text(
        brute.edited(
            code, "(mu_original[i], effective_size[i])", "(mu_original[i], 3 * effective_size[i])"
        )
    )
    assert "stale score" in " ".join(
        fit("nuts", "p ~ x", areas, stan_file=file, **options).run.notes
    )


def test_a_program_that_would_ignore_an_option_is_refused(tmp_path):
    file = tmp_path / "mine.stan"
    file.write_text(arealstan.stan_code("bym2"))
    with pytest.raises(InputError, match="has no lines for --varying"):
        fit("nuts", stan_file=file, varying="x")
