"""Ties and diffusion, against brute force and closed forms."""

import geopandas as gpd
import numpy as np
import pytest
from scipy import sparse, stats
from scipy.spatial.distance import pdist, squareform

from arealstan import InputError
from arealstan.households import PowerLaw, diffuse, network, plot_arrivals

pytestmark = pytest.mark.filterwarnings("ignore:The points have no CRS")


def as_points(xy, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*np.transpose(xy)))


@pytest.fixture(scope="module")
def town():
    """Clusters of all sizes, with storeys, and some people at the very same spot."""
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 4000, (12, 2)).repeat(100, axis=0)
    xy += rng.normal(size=(1200, 2)) * np.geomspace(3, 600, 12).repeat(100)[:, None]
    xy[:5] = xy[0]
    height = 4.0 * rng.poisson(1, 1200)
    return as_points(xy, elevation=height), pdist(np.column_stack([xy, height]))


@pytest.mark.parametrize(
    "interaction",
    [PowerLaw(), PowerLaw(1, 0.05, 1.5), lambda d: np.where(d < 30, 1, 0.002)],
    ids=["the paper's", "a long tail", "a step"],
)
def test_tie_frequencies_match_brute_force_into_the_tail(town, interaction):
    (points, distances), rng, rounds = town, np.random.default_rng(2), 40
    chance = interaction(distances)
    band = np.searchsorted([5, 10, 20, 40, 80, 160, 320, 640, 1280, 2560], distances)
    ours, brute = np.zeros((2, len(chance)))
    for seed in range(rounds):
        ties = network(points, interaction, seed=seed)
        ours += squareform(ties.toarray(), checks=seed == 0)
        brute += rng.random(len(chance)) < chance
    ours, brute, mean, variance = (
        np.bincount(band, x) for x in (ours, brute, rounds * chance, rounds * chance * (1 - chance))
    )
    assert mean[-1] > 10
    assert (np.abs(ours - mean) <= 3.7 * np.sqrt(variance)).all()
    assert (np.abs(ours - brute) <= 3.7 * np.sqrt(2 * variance)).all()


def test_mean_degree_is_density_times_the_function_s_integral():
    xy = np.random.default_rng(1).uniform(0, 8000, (96_000, 2))
    degrees = network(as_points(xy), seed=1).sum(axis=1)
    integral = 2 * np.pi * 0.533 / (0.032**2 * 1.788 * 0.788)
    # Beyond 3 to 5 km lies 4% of the integral.
    central = (np.abs(xy - 4000) < 1000).all(axis=1)
    assert degrees[central].mean() == pytest.approx(0.96 * 1.5e-3 * integral, rel=0.03)


@pytest.mark.parametrize(
    "interaction", [lambda d: d / (1 + d), PowerLaw(base=2), lambda d: 0.5, lambda d: float(d < 9)]
)
def test_an_unusable_function_is_refused(town, interaction):
    with pytest.raises(InputError, match="never rise with distance"):
        network(town[0], interaction)


def test_arrival_times_follow_the_waits_along_each_path():
    """Thousands of copies of a diamond with a tail, and a bystander."""
    diamond = sparse.coo_array(([1] * 5, ([0, 0, 1, 2, 3], [1, 2, 3, 3, 4])), (6, 6))
    ties = sparse.kron(sparse.eye_array(3000), diamond)
    points = as_points([(100 * k, 0) for k in range(6)] * 3000)
    spread = diffuse(points, ties, (0, 0), radius=50, rate=2, seed=1)
    times = spread["arrival"].to_numpy().reshape(-1, 6)
    assert (times[:, 0] == 0).all() and np.isnan(times[:, 5]).all()
    two_steps = stats.gamma(2, scale=0.5)
    assert stats.kstest(times[:, 3], lambda t: 1 - two_steps.sf(t) ** 2).pvalue > 0.01
    assert stats.kstest(times[:, 4] - times[:, 3], stats.expon(scale=0.5).cdf).pvalue > 0.01
    assert plot_arrivals(spread).axes[0].get_title().startswith("83.3% of 18,000")
    with pytest.raises(InputError, match="the nearest is 900 m away"):
        diffuse(points, ties, (0, 900))
    with pytest.raises(InputError, match="network is for 18,000 points, but there are 6"):
        diffuse(points[:6], ties, (0, 0))
