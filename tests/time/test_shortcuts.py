"""A change and a forecast need no draws of the whole map, and must agree with those."""

import numpy as np
import pytest
from scipy import stats

import arealstan
from arealstan.results import record
from tests.maps import grid
from tests.tiers import slow
from tests.time.panels import panel, panel_fit

pytestmark = pytest.mark.filterwarnings("ignore::arealstan.DataWarning")
AREAS, YEARS = 16, 4


@pytest.fixture(scope="module")
def unheld():
    """Only a fit with too many draws to hold takes the shortcut to a change."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(record, "MOST_CELLS_HELD", 0)
        yield


@pytest.fixture(scope="module")
def overlapping(unheld):
    areas = grid(4, 4)
    table = panel(areas, np.arange(YEARS) + 2010, length=3).drop([3, 37])
    return panel_fit(areas, table, period_length=3, engine="quadrature", draws=4000)


@pytest.fixture(scope="module")
def fit(unheld):
    areas, rng = grid(4, 4), np.random.default_rng(5)
    table = areas[["id"]].loc[np.tile(areas.index, YEARS - 1)].reset_index(drop=True)
    table["year"], table["size"] = np.repeat(np.arange(YEARS - 1), AREAS) + 2010, 8.0
    mu = np.tile(rng.normal(0, 0.6, AREAS), YEARS - 1) + rng.normal(0, 0.3, len(table))
    table["cases"] = rng.poisson(table["size"] * np.exp(mu))
    options = {"family": "poisson", "exposure": "size", "time": "year", "model": "icar"}
    options |= {"data": table, "forecast": 1, "seed": 1, "progress": False}
    return arealstan.fit("cases ~ 1", areas[["id", "geometry"]], engine="quadrature", **options)


@pytest.mark.parametrize("name", [slow("fit"), "overlapping"])
def test_a_change(name, request):
    fit = request.getfixturevalue(name)
    assert fit._result.redrawn.pairs([0, 2]) is not None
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
