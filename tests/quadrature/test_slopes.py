"""The gradient of the hyperparameters' density, against differences of the density itself."""

import numpy as np
import pytest

import arealstan
from arealstan.engines.quadrature import sites
from arealstan.engines.quadrature.target import Target
from arealstan.structures.solvers.base import Detail
from tests.maps import grid
from tests.terms.mixes import mix
from tests.time.panels import panel

pytestmark = pytest.mark.filterwarnings("ignore::arealstan.DataWarning")
STEP = 0.002


def target_of(formula, areas, options):
    return Target(arealstan.prepare(formula, areas, **options)._problem.with_fixed_positions())


def gradients(target, seed):
    """Both ways, at a point away from the mode."""
    start, detail = target.starts[0], Detail.HYPERPARAMETERS
    point = start + np.random.default_rng(seed).normal(0, 0.3, len(start))
    steps = STEP * np.eye(len(start))
    target.focus(point)
    ahead, behind = (target.log_densities(point + x, detail) for x in (steps, -steps))
    found = target.with_slopes(point[None], detail)[0]
    assert found[0] == pytest.approx(target.log_densities(point[None], detail)[0])
    return found[1:], (ahead - behind) / (2 * STEP)


@pytest.mark.slow
def test_it_is_exact_for_every_mix_of_terms_that_has_one(monkeypatch):
    monkeypatch.setattr(sites, "_TOLERANCE", dict.fromkeys([False, True], 1e-10))
    targets = {seed: x for seed in range(60) if (x := target_of(*mix(seed))).has_slopes}
    assert len(targets) > 20
    for seed, target in targets.items():
        exact, by_differences = gradients(target, seed)
        assert exact == pytest.approx(by_differences, rel=2e-3, abs=5e-3), seed


@pytest.mark.parametrize("length", [1, 3])
def test_over_periods_it_is_as_close_as_the_density_is(length):
    """The density is itself an approximation there. A slope of 0.1 moves a mode by 0.03 sd."""
    areas = grid(8, 8)
    table = panel(areas, np.arange(2010, 2015), length=length).drop([3, 70, 200])
    options = {"time": "year", "se": "v_se", "model": "bym2", "period_length": length}
    target = target_of("v ~ x", areas, options | {"data": table})
    exact, by_differences = gradients(target, 1)
    assert np.abs(exact).min() > 0.2
    assert exact == pytest.approx(by_differences, abs=0.1)
