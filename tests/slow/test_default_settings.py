"""With nothing tuned, every model converges on Florida."""

import pytest

import arealstan
from tests.maps import FORMULA

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::arealstan.DataWarning")]


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("model", ["nnsd", "nn", "sd", "icar", "bym2", "iid"])
def test_florida_converges(florida, model, preset):
    options = {"moe": "income_moe", "latent": "poverty_pct", "seed": 1, "progress": False}
    checks = arealstan.fit(FORMULA, florida, model=model, preset=preset, **options).diagnostics
    print(model, preset, checks["max_rhat"], checks["min_ess_bulk"], checks["sampling_seconds"])
    assert checks["problems"] == []
