"""Every model on both engines. Runs wherever CmdStan is installed."""

import numpy as np
import pytest

from arealstan.programs.program import stan_folder, tuned_folder
from tests.maps import FORMULA, quiet_fit

pytestmark = pytest.mark.slow
GAUSSIAN = {"formula": FORMULA, "moe": "income_moe", "latent": "poverty_pct"}
FILES = sorted(stan_folder().glob("*.stan")) + sorted(tuned_folder().glob("*.stan"))
FORMS = {
    "paper": GAUSSIAN | {"preset": "paper"},
    "spectral": {"formula": FORMULA},
    "poisson": {"formula": "cases ~ poverty_pct", "family": "poisson", "exposure": "people"},
    "binomial": {"formula": "cases ~ poverty_pct", "family": "binomial", "trials": "people"},
}


@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_the_engines_agree_on_florida(installed_cmdstan, florida, file):
    people = florida["households"] // 100
    areas = florida.assign(people=people, cases=(people * florida["snap_pct"] / 100).round())
    if file.stem.endswith("_suppressed"):
        areas["cases"] = areas["cases"].astype(int).astype(str).mask(areas["cases"] < 20, "<20")
    options = FORMS.get(file.stem.removesuffix("_suppressed").partition("_")[2], GAUSSIAN)
    options = options | {"areas": areas, "stan_file": file, "warmup": 300, "draws": 700}
    fits = [quiet_fit(engine=engine, **options) for engine in ("cmdstan", "stanli")]

    first, second = (fit.summary() for fit in fits)
    error = np.sqrt(sum(x["sd"] ** 2 / x["ess_bulk"] for x in (first, second)))
    parameters = ((first["mean"] - second["mean"]) / error).abs().max()
    first, second = (fit.estimates for fit in fits)
    means = ((first["mean"] - second["mean"]) / second["sd"]).abs()
    seconds = " and ".join(f"{fit.run.sampling_seconds:.1f}" for fit in fits)
    print(f"{file.stem}: {parameters:.1f} MCSE, {means.max():.3f} sd at most; {seconds} s")
    assert parameters < 4
    assert means.mean() < 0.05
    np.testing.assert_allclose(first["sd"], second["sd"], rtol=0.15)
    assert fits[0].diagnostics["elpd_loo"] == pytest.approx(fits[1].diagnostics["elpd_loo"], abs=2)
