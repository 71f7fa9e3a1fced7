"""The boundary sampler draws from the model that the docs state."""

from itertools import product

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import special, stats

from arealstan.boundaries.sampler import cholesky, graph, link_odds, mixture
from arealstan.boundaries.sampler.detach import detach
from arealstan.boundaries.sampler.likelihood import decay
from arealstan.boundaries.sampler.polya_gamma import polya_gamma
from arealstan.boundaries.sampler.rewire import rewire
from arealstan.boundaries.sampler.state import Data, Priors, State
from arealstan.boundaries.sampler.sweep import advance
from tests.tiers import slow

# A triangle with a tail, and an island. Area 3 has no records.
EDGES = np.array([(0, 1), (0, 2), (1, 2), (2, 3)])
RECORDS = np.array([2, 1, 3, 0, 15])
GAPS = np.array([[-1.0, 0.3], [1.5, -1.0], [0.0, 1.2], [-0.5, -0.5]])
SLOPE = 0.4, 1.2
MOST, LEAST_VARIANCE = 6, 0.3
VARIANCE = stats.invgamma(3, scale=1.5)


def priors(first):
    kept = float(VARIANCE.logsf(LEAST_VARIANCE))
    return Priors(
        0.5,
        0.7,
        3.0,
        1.5,
        LEAST_VARIANCE,
        kept,
        1.5,
        first,
        4.0,
        3.0,
        3.0,
        2.0,
        3.0,
        2.0,
        1.2,
        True,
        *SLOPE,
    )


def leroux(linked, rho):
    adjacency = np.zeros((5, 5))
    adjacency[tuple(EDGES[linked].T)] = 1
    adjacency += adjacency.T
    return rho * (np.diag(adjacency.sum(axis=1)) - adjacency) + (1 - rho) * np.eye(5)


def prior_state(rng, first, covariates=0):
    while (size := 2 + rng.poisson(1.2)) > MOST:
        pass
    sigma2, p, rho = 3 / rng.gamma(4), rng.beta(3, 2), rng.beta(3, 2)
    slopes = rng.normal(*SLOPE, covariates)
    linked, variances = rng.random(4) < link_chances(p, slopes), np.zeros(MOST)
    while (low := variances < LEAST_VARIANCE).any():
        variances[low] = 1.5 / rng.gamma(3, size=low.sum())
    levels = rng.normal(0, 1.5, MOST) * (1 - first)
    root = np.linalg.cholesky(sigma2 * np.linalg.inv(leroux(linked, rho)))
    u = levels[:, None] + rng.normal(size=(MOST, 5)) @ root.T
    u[:first] = 0
    means = rng.normal(0.5, np.sqrt(variances / 0.7))
    scalars = np.array([sigma2, p, rho, 0.4])
    graph = linked, np.zeros(4), slopes
    return State(np.array([size]), scalars, means, variances, u, levels, *graph)


def link_chances(p, slopes):
    return special.expit(special.logit(p) - GAPS[:, : len(slopes)] @ slopes)


def records_given(rng, state):
    area = np.repeat(np.arange(5), RECORDS)
    logits = state.u[: state.size[0], area]
    component = (logits + rng.gumbel(size=logits.shape)).argmax(axis=0)
    values = rng.normal(state.means[component], np.sqrt(state.variances[component]))
    counts = np.equal.outer(np.arange(5), area).astype(float)
    return Data.of(values, counts, 1.0, EDGES, GAPS[:, : len(state.slopes)])


def features(state):
    size = state.size[0]
    weights = np.exp(state.u[:size])
    weights /= weights.sum(axis=0)
    return {
        "components": size,
        "two components": size == 2,
        "most components": size == MOST,
        "log sigma^2": np.log(state.scalars[0]),
        "p": state.scalars[1],
        "rho": state.scalars[2],
        "links": state.linked.sum(),
        "slopes": state.slopes.sum(),
        "slopes' size": np.square(state.slopes).sum(),
        "slope beside a link": state.slopes[:1].sum() * state.linked[1],
        "first atom": (state.means[0] - 0.5) ** 2,
        "last atom": np.log(state.variances[size - 1]),
        "last level": state.levels[size - 1] ** 2,
        "last weight": weights[-1, 4],
        "concentration": (weights[:, 4] ** 2).sum(),
        "area mean": weights[:, 4] @ state.means[:size],
        "gap across a link": state.linked[0] * np.abs(weights[:, 0] - weights[:, 1]).sum(),
        "gap across a break": ~state.linked[3] * np.abs(weights[:, 2] - weights[:, 3]).sum(),
    }


def geweke_scores(first, sweeps, model, covariates=0):
    """Alternating a sweep with fresh data must leave the prior as it is (Geweke 2004)."""
    rng = np.random.default_rng(1)
    state, chain = prior_state(rng, first, covariates), []
    for _ in range(sweeps):
        advance(rng, records_given(rng, state), model, state, 1, True, False)
        chain.append(list(features(state).values()))
    direct = np.array(
        [list(features(prior_state(rng, first, covariates)).values()) for _ in range(sweeps // 3)]
    )
    scores = {}
    for name, ours, theirs in zip(features(state), np.transpose(chain), direct.T, strict=True):
        if theirs.std() > 0:
            error = np.hypot(array_stats.mcse(ours[None]), stats.sem(theirs))
            scores[name] = round(float((ours.mean() - theirs.mean()) / error), 1)
    return scores


@pytest.mark.parametrize(
    ("first", "covariates", "sweeps"), [(0, 2, 12_000), slow(0, 2, 200_000), slow(1, 0, 200_000)]
)
def test_the_joint_distribution(first, covariates, sweeps):
    scores = geweke_scores(first, sweeps, priors(first), covariates)
    print(scores)
    assert max(map(abs, scores.values())) < 3.7, scores


@pytest.mark.parametrize("fault", [{"exact_edges": False}, {"log_mass_kept": 0.2}], ids=str)
def test_that_test_notices_a_wrong_sampler(fault):
    scores = geweke_scores(1, 6000, priors(1)._replace(**fault))
    assert max(map(abs, scores.values())) > 3.7, scores


@pytest.mark.parametrize("first", [0, 1])
def test_edge_updates_match_enumeration_of_every_graph(first):
    rng = np.random.default_rng(4)
    state = prior_state(rng, first)._replace(slopes=np.array([0.5] * first, float))
    state.scalars[1:3] = 0.2, 0.8
    data, (sigma2, p, rho, _) = records_given(rng, state), state.scalars
    fields = (state.u - state.levels[:, None])[first : state.size[0]]
    graphs = np.array(list(product([False, True], repeat=4)))
    exact = special.softmax(
        [
            stats.bernoulli(link_chances(p, state.slopes)).logpmf(linked).sum()
            + stats.multivariate_normal(cov=sigma2 * np.linalg.inv(leroux(linked, rho)))
            .logpdf(fields)
            .sum()
            for linked in graphs
        ]
    )
    visits, model = np.zeros(16), priors(first)
    for _ in range(20_000):
        graph.update_edges(rng, data, model, state)
        visits[state.linked @ [8, 4, 2, 1]] += 1
    assert exact.max() < 0.8
    np.testing.assert_allclose(visits / 20_000, exact, atol=0.012)


def test_p_and_a_slope_given_the_graph_match_integration_on_a_grid():
    rng = np.random.default_rng(1)
    state, model, draws = prior_state(rng, 0, 1), priors(0), []
    state.linked[:] = True, False, True, True
    data = records_given(rng, state)
    for _ in range(6000):
        link_odds.update(rng, data, model, state)
        draws.append((state.scalars[1], state.slopes[0]))
    p, slope = np.meshgrid(np.linspace(0.001, 0.999, 200), np.linspace(-6, 7, 200))
    chance = special.expit(special.logit(p)[..., None] - slope[..., None] * GAPS[:, 0])
    weights = stats.bernoulli(chance).pmf(state.linked).prod(axis=-1)
    weights *= stats.beta(3, 2).pdf(p) * stats.norm(*SLOPE).pdf(slope)
    for found, grid in zip(np.transpose(draws), (p, slope), strict=True):
        mean = np.average(grid, weights=weights)
        sd = np.average((grid - mean) ** 2, weights=weights) ** 0.5
        assert found.mean() == pytest.approx(mean, abs=0.07 * sd)
        assert found.std() == pytest.approx(sd, rel=0.06)


def detach_and_close_loops(rng, data, model, state):
    for _ in range(4):
        detach(rng, data, state)
    graph.update_edges(rng, data, model, state)
    mixture.update_weights(rng, data, model, state, mixture.allocate(rng, data, state)[0])


@pytest.mark.parametrize(("move", "first"), [(rewire, 0), (rewire, 1), (detach_and_close_loops, 0)])
def test_a_move_of_links_and_weights_keeps_the_prior_of_every_graph_and_field(move, first):
    rng, model = np.random.default_rng(2), priors(first)
    state = prior_state(rng, first)._replace(slopes=np.array([0.8]))
    state.scalars[1:3] = p, rho = 0.35, 0.7
    graphs, squares = [], []
    for _ in range(8000):
        move(rng, records_given(rng, state), model, state)
        fields = (state.u - state.levels[:, None])[first : state.size[0]]
        graphs.append(state.linked @ [8, 4, 2, 1])
        squares.append(np.mean(fields * (fields @ leroux(state.linked, rho))) / state.scalars[0])
    every = list(product([0, 1], repeat=4))
    exact = stats.bernoulli(link_chances(p, state.slopes)).pmf(every).prod(axis=1)
    np.testing.assert_allclose(np.bincount(graphs) / len(graphs), exact, atol=0.02)
    assert np.mean(squares) == pytest.approx(1, abs=4 * array_stats.mcse(np.array([squares])))


def test_the_sparse_factor_follows_dense_algebra_as_edges_come_and_go():
    rng, areas, rho = np.random.default_rng(1), 30, 0.99
    edges = np.argwhere(np.triu(rng.random((areas, areas)) < 0.1, 1))
    data, linked = Data.of(np.ones(1), np.ones((areas, 1)), 1.0, edges), np.zeros(len(edges), bool)
    root, dense = graph.precision_root(data, linked, rho, 1.0), (1 - rho) * np.eye(areas)
    work = np.zeros(areas)
    for edge in rng.integers(len(edges), size=200):
        (i, k), weight = edges[edge], -rho if linked[edge] else rho
        x, before = np.eye(areas)[i] - np.eye(areas)[k], np.linalg.slogdet(dense)[1]
        found = cholesky.resistance(data.pattern, root, i, k, work)
        assert found == pytest.approx(x @ np.linalg.solve(dense, x))
        linked[edge], dense = ~linked[edge], dense + weight * np.outer(x, x)
        change = cholesky.add_edge(data.pattern, root, i, k, weight, work)
        assert 2 * change == pytest.approx(np.linalg.slogdet(dense)[1] - before)
    np.testing.assert_allclose(root, graph.precision_root(data, linked, rho, 1.0), atol=1e-9)


def test_the_vectorised_exponential_is_right_to_twelve_digits():
    x = np.linspace(-80, 0, 801)
    np.testing.assert_allclose([decay(value) for value in x], np.exp(x), rtol=1e-12)
    assert decay(-np.inf) == pytest.approx(np.exp(-200), rel=1e-6, abs=0)
    assert np.isnan(decay(np.nan))


@pytest.mark.parametrize(("count", "tilt"), [(1, 0), (1, 2.5), (7, -9), (3000, 0.004), (40, 30)])
def test_polya_gamma_has_the_right_laplace_transform(count, tilt):
    rng = np.random.default_rng(1)
    draws = np.array([polya_gamma(rng, float(count), float(tilt)) for _ in range(15_000)])
    for t in np.array([0.3, 1, 2]) / draws.std():
        ends = np.array([tilt / 2, np.sqrt(tilt**2 / 4 + t / 2)])
        expected = -count * np.diff(np.logaddexp(ends, -ends))[0]
        terms = np.exp(-t * draws - expected)
        assert terms.mean() == pytest.approx(1, abs=4 * stats.sem(terms))
