"""Counts known only as a range, through the model, the results and the files."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import arealstan
from arealstan import InputError
from tests.edits.brute import AREAS, EVENTS, PEOPLE, Answer, Prior, fit_plain, options_for
from tests.maps import quiet_fit
from tests.tiers import slow

CELLS = ["<3", "4", "3-6", "*", "3", None, "<=2", "0", "*"]
LEAST, MOST = np.array([[1, 4, 3, 1, 3, 0, 1, 0, 1], [2, 4, 6, 4, 3, 0, 2, 0, 4]])
HIDDEN = AREAS.assign(events=CELLS)
POISSON = {"family": "poisson", "exposure": "people", "suppressed": (1, 4), "model": "bym2"}


def log_chance(family, mu):
    counts = np.arange(7)[:, None, None]
    if family == "poisson":
        each = stats.poisson.pmf(counts, PEOPLE * np.exp(mu))
    else:
        each = stats.binom.pmf(counts, PEOPLE, special.expit(mu))
    return np.log((each * (counts >= LEAST) * (counts <= MOST)).sum(axis=0) + 1e-300)


@pytest.mark.parametrize(
    "name",
    ["bym2_poisson", slow("icar_poisson"), slow("bym2_binomial"), "icar_binomial", "iid_poisson"],
)
def test_the_model_uses_the_probability_of_the_range(tmp_path, name):
    (model, family), prior = name.split("_"), Prior()
    mu = prior.regression() + getattr(prior, model)(1)
    answer, (formula, options) = Answer(mu, log_chance(family, mu)), options_for(name)
    options |= {"suppressed": (1, 4), "warmup": 200, "draws": 1500}
    answer.check(quiet_fit(formula, HIDDEN, model=model, **options))
    if model == "bym2":
        answer.check(fit_plain(tmp_path, name, areas=HIDDEN, **options))


@pytest.fixture(scope="module")
def fit():
    return quiet_fit("events ~ x", HIDDEN, **POISSON)


def test_suppressed_areas_are_flagged_and_get_no_count(fit, tmp_path):
    folder = fit.save(tmp_path / "fit")
    table = pd.read_csv(folder / "estimates.csv")
    assert table["suppressed"].tolist() == (LEAST < MOST).tolist()
    assert table[table["suppressed"]].filter(like="direct").isna().all(axis=None)
    assert (fit.diagnostics["areas_suppressed"], fit.diagnostics["areas_predicted"]) == (5, 1)
    found = re.findall(r'"mark":(\[.*?\])', (folder / "report.html").read_text())
    words, codes = sorted(map(json.loads, found), key=len)
    assert [words[x] == "suppressed" for x in codes] == table["suppressed"].tolist()
    assert fit.to_arviz()["observed_data"]["y"].values.tolist() == [4, 3, 0]


def test_a_saved_fit_keeps_its_ranges(fit, tmp_path):
    again = arealstan.load(fit.save(tmp_path / "fit.nc"))
    pd.testing.assert_frame_equal(again.loo(), fit.loo())
    assert len(again.loo()) == 8
    with pytest.warns(arealstan.ConvergenceWarning):
        assert arealstan.refit(again, progress=False).estimates.equals(fit.estimates)


def test_only_fits_of_the_same_ranges_are_compared(fit):
    other = quiet_fit("events ~ 1", HIDDEN, **POISSON)
    assert arealstan.compare([fit, other])["elpd_loo"].sum() == pytest.approx(
        fit.loo()["elpd"].sum() + other.loo()["elpd"].sum()
    )
    wider = quiet_fit("events ~ x", HIDDEN, **POISSON | {"suppressed": (1, 9)})
    with pytest.raises(InputError, match="suppressed ranges differ in 2 areas"):
        arealstan.compare([fit, wider])
    with pytest.raises(InputError, match="responses differ"):
        arealstan.compare([fit, quiet_fit("events ~ x", AREAS, **POISSON | {"suppressed": None})])


def test_every_count_may_be_a_range():
    ranged = AREAS.assign(events=[f"{int(x)}-{int(x) + 1}" for x in EVENTS])
    fit = quiet_fit("events ~ x", ranged, **POISSON | {"suppressed": None})
    assert fit.estimates["mean_original"] @ PEOPLE == pytest.approx(EVENTS.sum() + 4.5, rel=0.2)
    assert not [note for note in fit.diagnostics["notes"] if "failure" in note]


def test_a_range_past_the_limit_is_refused():
    with pytest.raises(InputError, match="at most 500,000"):
        quiet_fit("events ~ x", HIDDEN, **POISSON | {"suppressed": (0, 200_000)})
