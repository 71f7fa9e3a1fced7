"""Fits of records against emdi's and brms's, and against a population that is known."""

import numpy as np
import pandas as pd
import pytest

from tests.records.people import fit_of

LINE = 10885.33


def austria(folder, **options):
    columns = pd.read_csv(folder / "sample.csv", nrows=1).columns
    right = " + ".join(columns.drop(["unit", "district", "eqIncome", "weight"]))
    options = {"indicator": ["mean", f"below={LINE}"], "weights": "weight", **options}
    options |= {"poststratify": folder / "population.csv.gz", "id": "district"}
    formula = f"boxcox(eqIncome) ~ {right}"
    return fit_of(formula, folder / "sample.csv", folder / "districts.gpkg", **options)


def georgia(folder):
    """brms centred the vote over its cells, and gave that intercept its prior."""
    districts = pd.read_csv(folder / "districts.csv")[["cd", "clinton_vote"]]
    sds = ["sd[age]", "sd[educ]", "sd[educ:female]", "sigma_mu"]
    priors = dict.fromkeys(sds, "half_normal(1)") | {"cor[educ]": "lkj(1)"}
    priors |= {"beta[Intercept]": "normal(0, 1)", "beta[vote]": "flat"}
    return fit_of(
        "response ~ (1 | age) + (1 + female | educ) + vote",
        folder / "survey.csv",
        districts.assign(vote=districts["clinton_vote"] - 0.468635),
        id="cd",
        family="binomial",
        poststratify=folder / "poststratification.csv",
        count="count",
        priors=priors,
    )


@pytest.mark.slow
def test_austria_has_emdi_s_power_and_beats_the_direct_estimates(validation):
    fit = austria(folder := validation / "austria_incomes", draws=250)
    assert fit.run.formula.startswith("boxcox(eqIncome, 0.6047)")
    assert fit.summary().loc["sigma_y", "mean"] == pytest.approx(97.087, rel=0.01)
    table, truth = fit.indicators(), pd.read_csv(folder / "districts.csv")
    truth = np.append(truth["true_mean"], truth["true_head_count"])
    errors = (
        table[["mean", "direct"]].sub(truth, axis=0).dropna().pow(2).groupby(table["indicator"])
    )
    assert np.sqrt(errors.mean()["direct"]).tolist() == pytest.approx([0.0648, 1447.3], rel=1e-3)
    assert (errors.mean()["mean"] < 0.5 * errors.mean()["direct"]).all()


def test_georgia_agrees_with_brms(validation):
    ours = georgia(folder := validation / "georgia_vote_mrp").estimates
    theirs = pd.read_csv(folder / "districts.csv")
    assert ((ours["mean"] - theirs["mrp_mean"]) / theirs["mrp_sd"]).abs().max() < 0.2
    assert ours["sd"].tolist() == pytest.approx(theirs["mrp_sd"].tolist(), rel=0.1)
    assert ours["direct"].tolist() == pytest.approx(theirs["raw"].tolist(), abs=1e-4)
