import json
from pathlib import Path

import numpy as np
import pytest

import arealstan
from arealstan.programs.assembly import assemble
from arealstan.programs.recipe import named_recipes
from tests.pinned import cases
from tests.tiers import quick_only

DENSITIES, ANSWERS = (
    json.loads(Path(__file__).with_name(f"{name}.json").read_text())
    for name in ("densities", "answers")
)
QUICK_FITS = ["bym2", "iid", "sar_sample_size_population", "leroux_time_carar"]
# The first four have a shelf, so their grids are not the release's; the last has corrected windows.
# Their areas are held to 0.05 sd and their scores to 0.2. The parameters listed are not pinned.
CORRECTED = {
    "nnsd_poisson_varying": [],
    "bym2_proportion_covariate_se": [],
    "nn_time_poisson": [],
    "icar_strata_poisson": ["sigma_eps", "sigma_mu"],
    "nnsd on a large map": [],
}
# Where the release missed the shelf, these means and sds replace its own. They are from 16,000
# draws of NUTS on the plain program.
BY_NUTS = {
    "nn_time_poisson": {
        "alpha": (-0.721, 1.815),
        "kappa": (1.308, 1.652),
        "sigma_eps": (0.432, 0.204),
        "sigma_mu": (0.592, 0.189),
        "lasting": (0.072, 0.065),
        "rho_time": (0.131, 0.102),
        "sigma_trend": (0.215, 0.144),
    }
}


@pytest.mark.parametrize("key", quick_only(DENSITIES, *list(DENSITIES)[::7], *list(DENSITIES)[-5:]))
def test_a_program_s_density_and_score_are_as_released(key):
    name = key.split()[0].removesuffix("_tuned")
    if key.endswith("with priors"):
        prepared = cases.prepared(name, priors=cases.PRIORS[name])
        code = prepared.stan_code()
    else:
        recipe = named_recipes()[name]
        positions = "fixed" if recipe.area.fixes_positions else "free"
        prepared = cases.prepared(
            name, positions=positions if recipe.area.has_latent_space else None
        )
        # The carbayes preset writes its own priors in.
        assert prepared.stan_code() == arealstan.stan_code(name) or "carar" in name
        code = assemble(recipe, tuned=key.endswith("_tuned")).source
    data = prepared.stan_data()
    if "trend_root" in data:  # an eigenvector's sign depends on the processor
        root = np.array(data["trend_root"])
        data["trend_root"] = root * np.where(root[0] > 0, -1, 1)
    found = cases.densities(code, data, DENSITIES[key]["shapes"])
    np.testing.assert_allclose(found, DENSITIES[key]["values"], rtol=1e-6)


@pytest.mark.parametrize("name", quick_only(ANSWERS, *QUICK_FITS))
def test_a_quadrature_fit_is_as_released(name):
    found, pinned = cases.answers(cases.fitted(name)), ANSWERS[name]
    estimates = np.array(pinned["estimates"])
    gaps = np.abs((found["estimates"] - estimates) / estimates[:, [1]])
    assert found["parameters"].keys() == pinned["parameters"].keys()
    # These come from 4,000 draws, whose random numbers may differ.
    for parameter, (mean, sd) in (pinned["parameters"] | BY_NUTS.get(name, {})).items():
        if parameter not in CORRECTED.get(name, []):
            assert found["parameters"][parameter][0] == pytest.approx(mean, abs=0.07 * sd), (
                parameter
            )
    if name in CORRECTED:
        # With two strata, the release's own limits are 0.2 sd from those of a dense grid.
        assert gaps[:, : 2 if "strata" in name else None].max() < 0.05
        assert found["elpd_loo"] == pytest.approx(pinned["elpd_loo"], abs=0.2)
        return
    assert gaps[:, 0].max() < 0.002
    # Over periods, a simulation corrects each sd to within about 1%, and rounding reseeds it.
    assert gaps.max() < (0.04 if "time" in name else 0.002)
    assert found["elpd_loo"] == pytest.approx(pinned["elpd_loo"], abs=0.01)
