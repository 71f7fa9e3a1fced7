"""What the checks say of right and wrong models. benchmarks/checks.py measures how often."""

import numpy as np
import pytest

from arealstan.results import methods
from tests.maps import grid, quiet_fit
from tests.tiers import slow

PRECISE = {"engine": "quadrature", "draws": 25}
POISSON = {"family": "poisson", "exposure": "people", **PRECISE}


@pytest.fixture
def areas():
    """Populations rise across the map, as they do from country to town."""
    return grid(14, 14).assign(people=np.geomspace(500, 500_000, 196))


def notes(fit):
    return " ".join(fit.diagnostics["notes"])


def test_pure_noise_in_rare_counts_raises_no_alarm(areas):
    rng = np.random.default_rng(1)
    # The seed randomises the residuals, so the fits are independent only if each has its own.
    fits = [
        quiet_fit("n ~ 1", areas.assign(n=counts), model=model, seed=seed, **POISSON)
        for seed, model in enumerate(["iid"] + ["none"] * 11)
        for counts in [rng.poisson(3e-5 * areas["people"])]
    ]
    for name in ("morans_i_p", "morans_i_least_squares_p"):
        assert sum(fit.diagnostics[name] < 0.05 for fit in fits) <= 2
    assert not any(map(notes, fits))


def test_a_missed_pattern_is_found_in_suppressed_counts(areas):
    waves = 0.4 * np.sin(np.arange(196) % 14 / 2)
    counts = np.random.default_rng(2).poisson(3e-4 * areas["people"] * np.exp(waves))
    areas["n"] = np.where(counts < 10, "<10", counts)
    fit = quiet_fit("n ~ 1", areas, model="iid", **POISSON)
    assert fit.diagnostics["morans_i_p"] < 1e-4
    assert "may miss a spatial pattern" in str(fit)


@pytest.mark.parametrize("engine", ["quadrature", slow("nuts")])
def test_a_mistyped_value_is_named_and_its_neighbours_are_not(areas, engine):
    smooth = np.sin(np.arange(196) % 14 / 3) + np.cos(np.arange(196) // 14 / 3)
    areas["y"] = smooth + np.random.default_rng(3).normal(0, 0.05, 196)
    areas.loc[100, "y"] += 4
    fit = quiet_fit("y ~ 1", areas.assign(se=0.05), se="se", model="bym2", engine=engine)
    assert fit.diagnostics["outliers"] == ["101"]
    assert "outlier in 1 area (101)" in notes(fit) and "--family student_t" in notes(fit)


def test_overdispersion_names_the_family_that_answers_it(areas):
    rng = np.random.default_rng(4)
    areas["n"] = rng.poisson(1e-3 * areas["people"] * rng.gamma(8, 1 / 8, 196))
    fit = quiet_fit("n ~ 1", areas, model="none", **POISSON)
    assert "overdispersed" in notes(fit) and "--family negative_binomial" in notes(fit)
    fit = quiet_fit("n ~ 1", areas, model="none", **POISSON | {"family": "negative_binomial"})
    assert not notes(fit) and fit.diagnostics["dispersion"] == pytest.approx(1, abs=0.15)


def test_excess_zeros_are_counted_unless_zeros_are_suppressed(areas):
    counts = np.random.default_rng(5).poisson(1e-2 * areas["people"])
    counts[::10] = 0
    fit = quiet_fit("n ~ 1", areas.assign(n=counts), model="iid", **POISSON)
    assert fit.diagnostics["zeros"] == (counts == 0).sum()
    assert f"excess zeros: {(counts == 0).sum()} areas" in notes(fit)
    areas["n"] = np.where(counts < 5, "0-4", counts)
    assert np.isnan(quiet_fit("n ~ 1", areas, model="none", **POISSON).diagnostics["zeros_p"])


def test_a_reliable_flag_on_borrowed_estimates_says_so(areas, tmp_path):
    areas["n"] = np.random.default_rng(6).poisson(3e-5 * areas["people"])
    fit = quiet_fit("n ~ 1", areas, model="none", **POISSON)
    empty = fit.estimates[areas["n"] == 0]
    assert set(empty["reliability"]) == {"reliable"} and empty["own_share"].max() < 0.02
    assert "196 of those flagged reliable are mostly borrowed" in methods.paragraph(fit._result)
