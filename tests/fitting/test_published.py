"""Other people's published fits, which the validation folder's README cites."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from tests.maps import quiet_fit

POISSON = {"family": "poisson", "chains": 4, "warmup": 500, "draws": 1000, "target_accept": 0.9}
MORRIS = {"beta": "normal(0, 1)", "sigma": "half_normal(1)", "phi": "beta(0.5, 0.5)"}


def assert_within_a_quarter_sd(fit, published):
    means = fit.summary()["mean"]
    for name, (mean, sd) in published.items():
        # Half of the last published digit is allowed for as well.
        rounding = 0.5 * 10.0 ** -len(mean.partition(".")[2])
        print(f"{name}: {means[name]:.4f} against {mean} ({sd})")
        assert means[name] == pytest.approx(float(mean), abs=sd / 4 + rounding), name
    print(
        {name: fit.diagnostics[name] for name in ("problems", "min_ess_bulk", "sampling_seconds")}
    )


@pytest.fixture
def scotland(validation):
    folder = validation / "scotland_lip_cancer"
    return POISSON | {
        "formula": "observed ~ I(aff_pct / 10)",
        "areas": folder / "districts.gpkg",
        "data": folder / "districts.csv",
        "edges": folder / "edges_connected.csv",
        "exposure": "expected",
    }


def test_scotland_bym2(scotland):
    priors = MORRIS | {"beta": "normal(0, 5)", "sigma": "half_normal(5)"}
    fit = quiet_fit(model="bym2", priors=priors, **scotland)
    published = {
        "beta[Intercept]": ("-0.217", 0.129),
        "beta[I(aff_pct / 10)]": ("0.365", 0.134),
        "sigma": ("0.514", 0.089),
        "phi": ("0.878", 0.144),
    }
    assert_within_a_quarter_sd(fit, published)
    rate = fit.estimates.set_index("id")["mean_original"]["5"]
    assert rate * pd.read_csv(scotland["data"])["expected"][4] == pytest.approx(13.8, abs=3.1 / 4)


def test_scotland_bym(scotland):
    priors = {
        "beta": "normal(0, 5)",
        "sigma_eps": "gamma_precision(1, 1)",
        "sigma_mu": "gamma_precision(3.2761, 1.81)",
    }
    published = {
        "beta[Intercept]": ("-0.284", 0.163),
        "beta[I(aff_pct / 10)]": ("0.419", 0.163),
        "sigma_eps": ("0.669", 0.135),
        "sigma_mu": ("0.478", 0.067),
    }
    assert_within_a_quarter_sd(quiet_fit(model="icar", priors=priors, **scotland), published)


def test_milk_fay_herriot(validation):
    fit = quiet_fit(
        "yi ~ C(MajorArea)",
        validation / "fay_herriot/milk.csv",
        id="SmallArea",
        se="SD",
        model="iid",
        draws=3000,
    )
    beta = fit.summary().filter(like="beta", axis=0)
    errors = np.array([0.069362, 0.103001, 0.092330, 0.081617])
    assert np.abs((beta["mean"] - [0.968189, 0.132780, 0.226946, -0.241301]) / errors).max() < 0.1
    # The REML fit takes its variance as known, so its errors are a little smaller.
    np.testing.assert_allclose(beta["sd"], 1.04 * errors, rtol=0.05)
    assert np.median(fit.posterior["sigma_mu"] ** 2) == pytest.approx(0.01855, abs=0.002)


@pytest.mark.slow
def test_new_york_2001(validation):
    tracts = gpd.read_file(validation / "nyc_pedestrian/nyc_2001_1921_tracts.gpkg")
    tracts = tracts.sort_values("GEOID10").assign(people=lambda t: t["pop_2001"].clip(10))
    options = POISSON | {"model": "bym2", "exposure": "people", "priors": MORRIS}
    fit = quiet_fit("events_2001 ~ 1", tracts, **options)
    published = {"beta[Intercept]": ("-6.61", 0.023), "sigma": ("1.18", 0.034)}
    assert_within_a_quarter_sd(fit, published | {"phi": ("0.540", 0.040)})
    rows = [0, 499, 999]
    counts = fit.estimates.iloc[rows][["mean_original", "sd_original"]].to_numpy().T
    counts = counts * tracts["people"].to_numpy()[rows]
    assert (np.abs(counts[0] - [1.43, 21.5, 1.71]) < counts[1] / 4).all()


@pytest.mark.slow
def test_new_york_2005_to_2014(validation):
    folder = validation / "nyc_pedestrian"
    tracts = gpd.read_file(folder / "nyc_2005_2014_2095_tracts.gpkg")
    covariates = pd.DataFrame(
        {
            "transit": 1 - tracts["commute_priv_vehicle"],
            "income": np.log(tracts["med_hhincome"]),
            "traffic": np.log(tracts["avg_ann_daily_traffic"]),
            "fragmentation": tracts["fragment_index"],
        }
    )
    fit = quiet_fit(
        "ped_injury_5to18 ~ transit + income + traffic + fragmentation",
        tracts.join(covariates - covariates.mean()),
        edges=folder / "nyc_2005_2014_edges.csv",
        **POISSON | {"model": "bym2", "exposure": "youth_pop_5to18", "priors": MORRIS},
    )
    published = {
        "beta[Intercept]": ("-4.48", 0.02),
        "beta[transit]": ("0.82", 0.16),
        "beta[income]": ("0.04", 0.05),
        "beta[traffic]": ("0.03", 0.02),
        "beta[fragmentation]": ("0.03", 0.01),
        "sigma": ("0.78", 0.02),
        "phi": ("0.39", 0.05),
    }
    assert_within_a_quarter_sd(fit, published)
