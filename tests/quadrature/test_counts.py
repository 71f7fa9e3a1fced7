"""Counts on a small map, against importance sampling of the whole model."""

import numpy as np
import pytest
from scipy import special, stats

from tests import dense
from tests.edits import brute
from tests.edits.brute import AREAS, EVENTS, SEEN
from tests.quadrature.reference import Reference, below, integrated, weighted_quantiles
from tests.tiers import slow

RARE = np.array([0, 1, 1, 0, 0, 0, 1, 0, 0])


class Sampled(Reference):
    """Draws given made-up normal responses, weighted back to the true likelihood."""

    @property
    def responses(self):
        people = self.areas["people"].to_numpy()
        events = np.where(self.design.suppressed, 2, self.design.raw) + 0.5
        others = people - events + 1 if self.design.family.name == "binomial" else np.inf
        centre = np.log(events / (people if self.design.family.name == "poisson" else others))
        return centre, np.sqrt(3 / events + 3 / others)

    def draws(self, each=120):
        """With their log weights before the likelihood."""
        means, covariances = self.mu
        white = np.random.default_rng(0).standard_normal((len(means), each, means.shape[1]))
        mu = means[:, None] + white @ dense.root(covariances)
        made_up = np.nansum(stats.norm.logpdf(mu, *self.responses), axis=2)
        return np.concatenate(mu), (self.log_weights[:, None] - made_up).ravel()


def check(model, family, areas=AREAS, **more):
    formula, options = brute.options_for(f"{model}_{family}")
    fit = integrated(formula, areas, model=model, **options | more)
    assert fit.converged
    (mu, before), people = Sampled(fit, areas).draws(), areas["people"].to_numpy()
    rate = np.exp(mu) if family == "poisson" else special.expit(mu)
    counts = stats.poisson(people * rate) if family == "poisson" else stats.binom(people, rate)
    hidden = (areas["events"] == "Suppressed").to_numpy()
    pointwise = counts.logpmf(np.where(hidden | ~SEEN, 0, areas["events"]).astype(int))
    if hidden.any():
        ranges = special.logsumexp([counts.logpmf(x) for x in (1, 2, 3)], axis=0)
        pointwise = np.where(hidden, ranges, pointwise)
    pointwise = np.where(SEEN, pointwise, 0)
    total = before + pointwise.sum(axis=1)
    weights = special.softmax(total)
    assert 1 / (weights @ weights) > 8000, "the reference is too rough to judge by"
    mean, covariance = weights @ mu, np.cov(mu.T, aweights=weights)
    table, sd = fit.estimates, np.sqrt(covariance.diagonal())
    ends = np.array([weighted_quantiles(x, weights, [0.025, 0.975]) for x in mu.T])
    below("count mean", (table["mean"] - mean) / sd, 0.1)
    below("count sd", table["sd"] / sd - 1, 0.08)
    below("count interval end", (table[["lower", "upper"]] - ends) / sd[:, None], 0.25)
    others = [before + np.delete(pointwise, i, axis=1).sum(axis=1) for i in np.flatnonzero(SEEN)]
    score = special.logsumexp(total) - special.logsumexp(others, axis=1)
    below("count score", fit.diagnostics["elpd_loo"] - score.sum(), 0.5)

    gaps = (table["mean_original"] - weights @ rate) / np.cov(
        rate.T, aweights=weights
    ).diagonal() ** 0.5
    below("count original mean", gaps[SEEN], 0.1)
    above = fit.exceedance(0.4)["probability"]
    below("count exceedance", above - weights @ (rate > 0.4), 0.03)

    draws = fit.area_draws()
    below("count draws' mean", (draws.mean(axis=0) - mean) / sd, 0.12)
    below("count draws' sd", draws.std(axis=0) / sd - 1, 0.12)
    below("count draws' correlation", np.corrcoef(draws.T) - covariance / np.outer(sd, sd), 0.12)
    return fit


@pytest.mark.parametrize(
    ("model", "family"),
    [
        ("iid", "binomial"),
        ("bym2", "poisson"),
        slow("nn", "poisson"),
        slow("icar", "binomial"),
        slow("nnsd", "binomial"),
    ],
)
def test_counts(model, family):
    assert check(model, family).run.model == model


@pytest.mark.parametrize("model", ["bym2", slow("nnsd")])
def test_counts_that_are_mostly_0(model):
    areas = AREAS.assign(events=np.where(SEEN, RARE, np.nan), people=1)
    assert len(check(model, "poisson", areas).loo()) == SEEN.sum()


@pytest.mark.parametrize(("model", "family"), [("icar", "poisson"), ("iid", "binomial")])
@pytest.mark.slow
def test_suppressed_counts(model, family):
    hidden = np.isin(EVENTS, [1, 2, 3])
    areas = AREAS.assign(events=AREAS["events"].astype(object).mask(hidden, "Suppressed"))
    assert list(check(model, family, areas, suppressed=(1, 3)).estimates["suppressed"]) == list(
        hidden
    )
