"""Fits saved in each released format still open, whole. Never regenerate these files."""

from pathlib import Path

import pandas as pd
import pytest

import arealstan
from tests.maps import FORMULA, quiet_fit

FILES = sorted((Path(__file__).parent / "saved").glob("*.nc"))


@pytest.mark.filterwarnings("ignore::arealstan.ConvergenceWarning")
@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_saved_fit_gives_what_it_gave(file, monkeypatch):
    fit = arealstan.load(file)
    if fit.run.engine == "quadrature":
        monkeypatch.delenv("AREALSTAN_ENGINE")  # left to itself, a refit keeps that engine
    answers = {"estimates": fit.estimates, "parameters": fit.summary().reset_index()}
    if fit.run.model == "nnsd":
        answers["borders"] = fit.borders()
    if file.with_suffix(".terms.csv").exists():
        answers["terms"] = fit.terms()
    if file.with_suffix(".indicators.csv").exists():
        answers["indicators"] = fit.indicators()
    for name, table in answers.items():
        ids = dict.fromkeys(("id", "id_a", "id_b"), str)
        expected = pd.read_csv(file.with_suffix(f".{name}.csv"), dtype=ids)
        # Estimators of R-hat and ESS are ArviZ's to improve.
        expected = expected.drop(columns=["rhat", "ess_bulk", "ess_tail"], errors="ignore")
        found = pd.DataFrame(table[expected.columns])
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-4)
    assert fit.estimates.crs == 32617
    assert arealstan.refit(fit, progress=False).posterior.sizes == fit.posterior.sizes


def test_a_fit_saved_with_no_draws_of_the_areas_draws_them_again():
    fit = arealstan.load(FILES[0].with_name("format3_bym2_redrawn.nc"))
    draws, table = fit.area_draws(), fit.estimates
    assert draws.shape == (200, 13)
    assert ((draws.mean(axis=0) - table["mean"]) / table["sd"]).abs().max() < 0.3
    assert (draws.std(axis=0) / table["sd"] - 1).abs().max() < 0.25


def test_a_program_written_for_the_first_release_still_runs(florida):
    program = FILES[0].with_name("release1_tilted.stan")
    extra = {"poverty": "poverty_pct"}
    fit = quiet_fit(FORMULA, florida, moe="income_moe", stan_file=program, stan_data=extra)
    assert (fit.run.model, fit.run.notes) == ("iid", [])
    assert {"tilt", "sigma_mu", "beta[Intercept]"} <= set(fit.summary().index)
    assert 50 < fit.diagnostics["elpd_loo"] < 70
