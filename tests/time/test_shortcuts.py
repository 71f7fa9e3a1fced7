"""A change and a forecast need no draws of the whole map, and must agree with those."""

import numpy as np
import pytest
from scipy import stats

import arealstan
from tests.maps import grid

pytestmark = pytest.mark.filterwarnings("ignore::arealstan.DataWarning")
AREAS, YEARS = 16, 4


@pytest.fixture(scope="module")
def fit():
    areas, rng = grid(4, 4), np.random.default_rng(5)
    table = areas[["id"]].loc[np.tile(areas.index, YEARS - 1)].reset_index(drop=True)
    table["year"], table["size"] = np.repeat(np.arange(YEARS - 1), AREAS) + 2010, 8.0
    mu = np.tile(rng.normal(0, 0.6, AREAS), YEARS - 1) + rng.normal(0, 0.3, len(table))
    table["cases"] = rng.poisson(table["size"] * np.exp(mu))
    options = {"family": "poisson", "exposure": "size", "time": "year", "model": "icar"}
    options |= {"data": table, "forecast": 1, "seed": 1, "progress": False}
    return arealstan.fit("cases ~ 1", areas[["id", "geometry"]], engine="quadrature", **options)


def test_a_change_in_counts_rates(fit):
    draws = np.asarray(fit.area_draws()).reshape(-1, YEARS, AREAS)
    gaps, found = draws[:, 2] - draws[:, 0], fit.change(2010, 2012)
    assert np.abs((found["mean"] - gaps.mean(axis=0)) / gaps.std(axis=0)).max() < 0.1
    np.testing.assert_allclose(found["sd"], gaps.std(axis=0), rtol=0.06)
    np.testing.assert_allclose(found["probability"], (gaps > 0).mean(axis=0), atol=0.04)


def test_the_interval_of_a_count_that_is_yet_to_come(fit):
    later = fit.estimates.query("forecast")
    found = fit.predict(later[["id", "year"]].assign(size=20.0))
    np.testing.assert_allclose(found["mean"], later["mean"], atol=0.01)
    means = 20 * np.exp(np.asarray(fit.area_draws())[:, -AREAS:])
    for name, share in (("count_lower", 0.025), ("count_upper", 0.975)):
        below, up_to = (stats.poisson.cdf(found[name].to_numpy() + x, means) for x in (-1, 1))
        assert (below.mean(axis=0) < share + 0.01).all()
        assert (up_to.mean(axis=0) > share - 0.01).all()
