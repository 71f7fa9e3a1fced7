"""Edits that researchers make to the plain programs. Every output must follow each."""

import numpy as np
import pytest
from scipy import special, stats

from tests import dense
from tests.edits.brute import (
    AREAS,
    EVENTS,
    PEOPLE,
    SCALE,
    SE,
    Answer,
    Prior,
    Y,
    counted,
    fit_plain,
    measured,
)

NORMAL = "normal_lpdf(y | mu, se)"
POISSON = "poisson_lpmf(count | exposure * rate)"


def test_heavy_tailed_errors(tmp_path):
    prior = Prior()
    effects, *links = prior.network()
    mu = prior.regression() + effects
    fit = fit_plain(tmp_path, "nnsd", NORMAL, "student_t_lpdf(y | 2, mu, se)")
    Answer(mu, stats.t.logpdf(Y, 2, mu, SE), *links).check(fit)


def test_tails_that_are_learned(tmp_path):
    prior = Prior()
    mu, nu = prior.regression() + prior.bym2(), 1 + prior.draw(stats.expon(scale=3))
    changes = (
        *("real mu, real se)", "real mu, real se, real nu)"),
        *(NORMAL, "student_t_lpdf(y | nu, mu, se)"),
        *("se[i]);", "se[i], nu);"),
        *("\nparameters {", "\nparameters {\n  real<lower=1> nu;"),
        *("\nmodel {", "\nmodel {\n  nu ~ exponential(1.0 / 3);"),
    )
    fit = fit_plain(tmp_path, "bym2", *changes)
    assert "nu" in fit.summary().index
    Answer(mu, stats.t.logpdf(Y, nu, mu, SE)).check(fit)


def test_errors_with_a_cusp(tmp_path):
    prior = Prior()
    mu = prior.regression() + prior.icar()
    fit = fit_plain(tmp_path, "icar", NORMAL, "double_exponential_lpdf(y | mu, se)")
    Answer(mu, stats.laplace.logpdf(Y, mu, SE)).check(fit)


def test_wider_errors(tmp_path):
    prior = Prior()
    fit = fit_plain(tmp_path, "bym2", NORMAL, "normal_lpdf(y | mu, 3 * se)")
    measured(prior.regression() + prior.bym2(), noise=3 * SE).check(fit)


def test_heavy_tailed_effects(tmp_path):
    prior = Prior()
    fit = fit_plain(tmp_path, "iid", "std_normal_lpdf(e)", "student_t_lpdf(e | 3, 0, 1)")
    measured(prior.regression() + prior.iid(effect=stats.t(3))).check(fit)


def test_overdispersion(tmp_path):
    prior = Prior()
    rate = np.exp(prior.regression() + prior.bym2(1))
    fit = fit_plain(
        tmp_path, "bym2_poisson", POISSON, "neg_binomial_2_lpmf(count | exposure * rate, 4)"
    )
    Answer(np.log(rate), stats.nbinom.logpmf(EVENTS, 4, 4 / (4 + PEOPLE * rate))).check(fit)


def test_extra_zeros(tmp_path):
    prior = Prior(400_000)
    rate = np.exp(prior.regression() + prior.iid(1))
    inflated = f"log_mix(0.3, count == 0 ? 0 : -1e3, {POISSON})"
    chance = 0.3 * (EVENTS == 0) + 0.7 * stats.poisson.pmf(EVENTS, PEOPLE * rate)
    fit = fit_plain(tmp_path, "iid_poisson", POISSON, inflated)
    Answer(np.log(rate), np.log(chance + 1e-300)).check(fit)


def test_a_probit_link(tmp_path):
    prior = Prior(400_000)
    # Log odds grow as mu squared, so under a wide sigma their sds are mostly Monte Carlo error.
    narrow = ("exponential(-log(0.01) / 3)", "exponential(-log(0.01) / 0.6)")
    rate = stats.norm.cdf(prior.regression() + prior.bym2(0.2))
    fit = fit_plain(tmp_path, "bym2_binomial", "return inv_logit(mu)", "return Phi(mu)", *narrow)
    counted(rate, "binomial").check(fit)
    np.testing.assert_allclose(
        fit.area_draws(True), stats.norm.cdf(fit.posterior["mu_program"]).reshape(-1, 9), atol=1e-12
    )


@pytest.mark.slow
def test_a_softplus_link(tmp_path):
    prior = Prior(400_000)
    rate = special.softplus(prior.regression() + prior.icar(1))
    fit = fit_plain(tmp_path, "icar_poisson", "return exp(mu)", "return log1p_exp(mu)")
    counted(rate, "poisson").check(fit)


def test_another_decay_of_p(tmp_path):
    prior = Prior()
    effects, *links = prior.network(decay=lambda x: 1 / (1 + 4 * x))
    fit = fit_plain(tmp_path, "nnsd", "exp(-kappa * (gamma", "inv(1 + 4 * kappa * (gamma")
    measured(prior.regression() + effects, *links).check(fit)


@pytest.mark.slow
def test_another_distance(tmp_path):
    prior = Prior()
    effects, *links = prior.network(d2=2 * prior.latent_distances() ** 2)
    fit = fit_plain(tmp_path, "nnsd", "sqrt(1 + (half + half')) - 1", "2 * (half + half')")
    measured(prior.regression() + effects, *links).check(fit)


@pytest.mark.slow
def test_a_third_latent_dimension(tmp_path):
    prior = Prior()
    effects, *links = prior.network(d2=np.sqrt(1 + prior.latent_distances(2, axes=3) ** 2) - 1)
    fit = fit_plain(tmp_path, "nnsd", "int D = 2;", "int D = 3;", latent=["s", "x"])
    measured(prior.regression() + effects, *links).check(fit)
    positions = fit.latent_positions()[["z1", "z2", "z3"]].to_numpy()
    assert np.linalg.norm(dense.distances(positions)) > 0
    assert (fit.save(tmp_path / "fit") / "latent_space.png").exists()


@pytest.mark.slow
def test_a_dropped_term(tmp_path):
    prior = Prior()
    effects, *links = prior.network(gamma=0)
    fit = fit_plain(tmp_path, "nnsd", "(gamma * d1 + (1 - gamma) * d2));", "d2);")
    measured(prior.regression() + effects, *links).check(fit)


def test_an_added_term_with_its_own_data(tmp_path):
    prior = Prior()
    mu = prior.regression() + prior.bym2() + 0.5 * prior.white(1) * AREAS["s"].to_numpy()
    changes = (
        *("\ndata {", "\ndata {\n  vector[9] extra;"),
        *("\nparameters {", "\nparameters {\n  real theta;"),
        *("mu = X * beta +", "mu = theta * extra + X * beta +"),
        *("\nmodel {", "\nmodel {\n  theta ~ normal(0, 0.5);"),
    )
    measured(mu).check(fit_plain(tmp_path, "bym2", *changes, stan_data={"extra": "s"}))


def test_another_prior(tmp_path):
    prior = Prior()
    fit = fit_plain(tmp_path, "bym2", "phi ~ pc(0.5, 0.5, spectrum);", "phi ~ beta(8, 1);")
    measured(prior.regression() + prior.bym2(SCALE, stats.beta(8, 1))).check(fit)
    assert fit.run.priors["phi"] == "set by the program: phi ~ beta(8, 1);"
