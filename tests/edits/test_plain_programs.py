"""Each plain program as shipped, against brute force."""

import re

import numpy as np
import pytest
from scipy import special, stats

import arealstan
from arealstan.areas.geometry import on_unit_disk
from arealstan.programs.recipe import named_recipes
from tests.edits.brute import AREAS, SCALE, SEEN, Prior, counted, fit_plain, measured
from tests.tiers import quick_only, slow

NAMES = [
    x
    for x in named_recipes()
    if not re.search("proportion|sample_size|covariate_se|varying|population|time|strata", x)
]
GAMMAS = {"nnsd": None, "nn": 1, "sd": 0}


@pytest.mark.parametrize("name", NAMES)
def test_it_is_one_short_file_with_one_likelihood(name):
    code = arealstan.stan_code(name)
    assert len(code.splitlines()) <= 130
    assert "#include" not in code
    assert len(re.findall(r"real response_lp[dm]f\(", code)) == 1
    assert len(re.findall(r"\b(?!response)\w+_lp[dm]f\((y|count) \|", code)) == 1


@pytest.mark.parametrize("model", ["iid", slow("icar"), "bym2"])
@pytest.mark.parametrize("family", ["gaussian", "poisson", slow("binomial")])
def test_border_and_independent_models(tmp_path, model, family):
    prior = Prior(400_000)
    mu = prior.regression() + getattr(prior, model)(SCALE if family == "gaussian" else 1)
    if family == "gaussian":
        answer, name = measured(mu), model
    else:
        rate = np.exp(mu) if family == "poisson" else special.expit(mu)
        answer, name = counted(rate, family), f"{model}_{family}"
    # With longer steps a chain can stick in the tail of a count of 0, and inflate its sd.
    fit = fit_plain(tmp_path, name, target_accept=0.95, draws=4000)
    assert fit.run.model == model
    answer.check(fit)


@pytest.mark.parametrize("model", quick_only(GAMMAS, "nnsd"))
def test_network_models(tmp_path, model):
    prior = Prior()
    effects, p, typical = prior.network(gamma=GAMMAS[model])
    fit = fit_plain(tmp_path, model)
    assert fit.run.model == model
    measured(prior.regression() + effects, p, None if model == "nn" else typical).check(fit)


@pytest.mark.parametrize(
    "name",
    ["nnsd_fixed", "sd_fixed", *(f"{x}_{y}" for x in GAMMAS for y in ("poisson", "binomial"))],
)
@pytest.mark.slow
def test_network_models_with_fixed_positions(tmp_path, name):
    (model, form), prior = name.split("_"), Prior(200_000)
    # A comment makes it the user's own program, which is audited.
    changes = ("model {", "model {  // mine") if name in ("nnsd_fixed", "nnsd_poisson") else ()
    latent = [] if model == "nn" else ["s"] if form == "binomial" else ["s", "x"]
    effects, p, typical = prior.network(
        prior.fixed_distances(max(len(latent), 1)),
        GAMMAS[model],
        scale=SCALE if form == "fixed" else 1,
    )
    mu = prior.regression() + effects
    rate = np.exp(mu) if form == "poisson" else special.expit(mu)
    # These priors are wide, so brute force needs weaker data.
    events = np.array([0, 2, 2, 0, 1, 0, 1, 0, 1])
    areas = AREAS.assign(events=np.where(SEEN, events, np.nan), people=2)
    answer = measured(mu) if form == "fixed" else counted(rate, form, events, 2)
    answer.p, answer.typical_p = p, None if model == "nn" else typical
    fit = fit_plain(tmp_path, name, *changes, areas=areas, latent=latent, draws=4000)
    assert fit.run.model == model
    answer.check(fit)


@pytest.mark.parametrize("model", GAMMAS)
@pytest.mark.slow
def test_the_paper_s_models_with_discrete_neighbours(tmp_path, model):
    prior = Prior(100_000)
    effects, p = prior.paper(on_unit_disk(AREAS.centroid.get_coordinates().values), GAMMAS[model])
    # Narrower, so that brute force can draw positions by rejection.
    narrow = ("(delta) ~ normal(0, 10)", "(delta) ~ normal(0, 0.5)") if model != "nn" else ()
    fit = fit_plain(tmp_path, f"{model}_paper", *narrow)
    assert (fit.run.model, fit.run.discrete) == (model, True)
    fit.run.notes.clear()
    measured(prior.regression() + effects, p).check(fit)


@pytest.mark.parametrize("model", ["iid", slow("nnsd")])
def test_unknown_noise(tmp_path, model):
    prior = Prior(200_000)
    effects = prior.iid() if model == "iid" else prior.network()[0]
    noise = prior.draw(stats.truncnorm(0.9, np.inf, scale=SCALE))
    # Kept from 0, where brute force fails.
    bound = ("<lower=0>[noise_unknown]", "<lower=0.9 * y_scale>[noise_unknown]")
    fit = fit_plain(tmp_path, model, *bound, se=None)
    measured(prior.regression() + effects, noise=noise).check(fit)
