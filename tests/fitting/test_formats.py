"""Fits saved in each released format still open, whole. Never regenerate these files."""

from pathlib import Path

import pandas as pd
import pytest

import arealstan

FILES = sorted((Path(__file__).parent / "saved").glob("*.nc"))


@pytest.mark.filterwarnings("ignore::arealstan.ConvergenceWarning")
@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_saved_fit_gives_what_it_gave(file):
    fit = arealstan.load(file)
    answers = {"estimates": fit.estimates, "parameters": fit.summary().reset_index()}
    if fit.run.model == "nnsd":
        answers["borders"] = fit.borders()
    for name, table in answers.items():
        ids = dict.fromkeys(("id", "id_a", "id_b"), str)
        expected = pd.read_csv(file.with_suffix(f".{name}.csv"), dtype=ids)
        # Estimators of R-hat and ESS are ArviZ's to improve.
        expected = expected.drop(columns=["rhat", "ess_bulk", "ess_tail"], errors="ignore")
        found = pd.DataFrame(table[expected.columns])
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-4)
    assert fit.estimates.crs == 32617
    assert arealstan.refit(fit, progress=False).posterior.sizes == fit.posterior.sizes
