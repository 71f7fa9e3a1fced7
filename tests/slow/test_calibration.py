import importlib
import pkgutil
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import arealstan
from arealstan import terms
from arealstan.api.building import read_problem
from arealstan.options import FAMILIES, FITTING, INTERACTIONS
from arealstan.programs.program import stan_folder
from arealstan.terms.areas import MODELS
from arealstan.terms.base.term import Term
from tests.conftest import slices
from tests.slow.calibration import study
from tests.slow.calibration.rows import GROUPS, ROWS
from tests.slow.calibration.simulation import DataSet

LEFT_OUT = {
    "arealstan.terms.measurement_error",  # its prior follows the data, and cannot be replaced
    "arealstan.terms.areas.nnsd_paper",  # which the tuned rows have
    "arealstan.terms.responses",  # the study draws one response; these two meet dense algebra
    "arealstan.terms.of_response",
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ROWS)
def test_true_values_have_uniform_ranks(name):
    p_values = study.p_values(study.run(ROWS[name])[0])
    assert p_values.min() > study.threshold(ROWS[name]), p_values


@pytest.mark.slow
@pytest.mark.parametrize("group", GROUPS)
def test_pooled_ranks_are_uniform(group):
    p_values = study.p_values(study.pooled(group))
    assert p_values.min() > 0.05 / len(GROUPS), p_values


def model_of(row):
    """As the package reads the row. Every prior must be one that the truth was drawn from."""
    options = {x.name: x.default for x in FITTING} | DataSet(row, 0).arguments()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", arealstan.DataWarning)
        model = read_problem(*map(options.pop, ("formula", "areas", "data")), options)[0].model
    assert set(model.hyperparameters) - {"sigma_z"} == set(options["priors"]) - {"beta"}
    return model


def modules_with_a_term():
    for found in pkgutil.walk_packages(terms.__path__, f"{terms.__name__}."):
        kinds = [
            x for x in vars(importlib.import_module(found.name)).values() if isinstance(x, type)
        ]
        if any(issubclass(x, Term) and x.__module__ == found.name for x in kinds):
            yield found.name


@pytest.mark.parametrize("group", ["plain", "quadrature"])
def test_every_family_model_and_term_has_a_row(group):
    models = [model_of(row) for row in GROUPS[group]]
    assert {x.family.name for x in models} == set(FAMILIES)
    assert {x.area.name for x in models} == set(MODELS)
    assert {x.design.panel.interaction for x in models if x.design.panel} == {None, *INTERACTIONS}
    used = {kind.__module__ for x in models for term in x.terms for kind in type(term).__mro__}
    assert set(modules_with_a_term()) - used == LEFT_OUT


@pytest.mark.parametrize("ending", ["terms/rw1.py", "terms/rw1.stan", "calibration/rows.py"])
def test_saved_ranks_are_not_used_once_the_code_changes(ending, tmp_path, monkeypatch):
    sources, before = study.sources(), study.folder()
    assert {Path(arealstan.__file__), *stan_folder().rglob("*.stan")} <= set(sources)
    (file,) = (x for x in sources if x.match(ending))
    copy = Path(shutil.copy(file, tmp_path))
    monkeypatch.setattr(study, "sources", lambda: [copy if x == file else x for x in sources])
    assert study.folder() == before
    copy.write_bytes(copy.read_bytes() + b"\n")
    assert study.folder() != before


def test_ranks_that_lean_one_way_fail():
    row = ROWS["tuned-iid"]
    even = (np.arange(row.sets) + 0.5) / row.sets
    p_values = study.p_values(pd.DataFrame({"even": even, "leaning": even**3}))
    assert p_values["leaning"] < study.threshold(row) < p_values["even"]


def test_the_slices_share_out_every_slow_test():
    ids = [f"test_true_values_have_uniform_ranks[{name}]" for name in ROWS]
    ids += [f"tests/pinned/test_pinned.py::test[{number}]" for number in range(300)]
    parts = slices(ids)
    assert len(parts) > 1 and sorted(x for part in parts for x in part) == sorted(ids)
    assert parts == slices(reversed(ids))
