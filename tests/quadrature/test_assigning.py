"""Which engine `auto` picks, and what quadrature refuses."""

import numpy as np
import pytest

import arealstan
from arealstan import InputError, algebra
from arealstan.api import fitting
from arealstan.engines import assigning
from arealstan.terms.areas.nnsd import Nnsd
from tests.maps import grid

pytestmark = pytest.mark.filterwarnings("ignore::arealstan.DataWarning")
SMALL, MIDDLING, LARGE = grid(3, 3), grid(4, 4), grid(5, 5)
COUNTS = {"formula": "events ~ x", "family": "poisson", "se": None}


@pytest.fixture(autouse=True)
def no_fitting(monkeypatch):
    """`fit` gives the engine and the problem that it would have solved."""
    monkeypatch.delenv("AREALSTAN_ENGINE")
    monkeypatch.setattr(assigning, "LARGE_MAP", len(MIDDLING))
    monkeypatch.setattr(assigning, "MOST_AREAS_PLAIN_NETWORK", len(SMALL))
    monkeypatch.setattr(assigning, "MOST_AREAS_FOR_NUTS", {True: len(SMALL), False: len(MIDDLING)})
    monkeypatch.setattr(assigning, "choose_engine", lambda x: "nuts" if x == "auto" else x)
    monkeypatch.setattr(fitting, "_solve", lambda problem, engine, *_: (engine, problem))
    monkeypatch.setattr(fitting, "Fit", lambda solved: solved)


def assigned(areas, formula="y ~ x", **options):
    return arealstan.fit(formula, areas, **{"se": "se"} | options)


def program(folder, *, edited):
    file = folder / "bym2.stan"
    code = arealstan.stan_code("bym2")
    file.write_text(code.replace("e ~ std_normal()", "e ~ student_t(4, 0, 1)") if edited else code)
    return file


@pytest.mark.parametrize(
    ("areas", "options", "engine"),
    [
        (MIDDLING, {}, "nuts"),
        (LARGE, {}, "quadrature"),
        (LARGE, {"model": "bym2", "preset": "paper", "draws": 50, "seed": 3}, "quadrature"),
        (LARGE, {"formula": "y ~ 1"}, "quadrature"),
        (LARGE, {"priors": {"sigma_z": 0}}, "quadrature"),
        (LARGE, {"priors": {"sigma_z": 0.5}}, "nuts"),
        (LARGE, {"latent": "1"}, "nuts"),
        (LARGE, {"formula": "y ~ 1", "model": "sd"}, "nuts"),
        (LARGE, {"preset": "paper"}, "nuts"),
        (LARGE, {"warmup": 300}, "nuts"),
        (LARGE, {"target_accept": 0.99}, "nuts"),
        (LARGE, {"max_depth": 12}, "nuts"),
        (LARGE, {"chains": 2}, "nuts"),
        (LARGE, {"engine": "nuts"}, "nuts"),
        (SMALL, {"engine": "quadrature"}, "quadrature"),
        (SMALL, COUNTS, "nuts"),
        (MIDDLING, COUNTS, "quadrature"),
        (MIDDLING, COUNTS | {"model": "bym2"}, "nuts"),
        (LARGE, COUNTS | {"model": "bym2"}, "quadrature"),
        (SMALL, {"model": "bym2"}, "nuts"),
        (MIDDLING, {"model": "bym2"}, "quadrature"),
    ],
)
def test_the_rules(areas, options, engine):
    chosen, problem = assigned(areas, **options)
    assert chosen == engine
    if engine == "quadrature" and problem.model.area.name == "nnsd":
        assert problem.model.area.fixes_positions
        assert "sigma_z" not in problem.priors


def test_the_environment_stands_in_only_for_auto(monkeypatch):
    monkeypatch.setenv("AREALSTAN_ENGINE", "quadrature")
    assert [assigned(SMALL, engine=x)[0] for x in ("auto", "nuts")] == ["quadrature", "nuts"]


def test_a_program_goes_to_quadrature_on_a_large_map_alone(tmp_path):
    file = program(tmp_path, edited=False)
    assert assigned(LARGE, stan_file=file)[0] == "quadrature"
    assert assigned(SMALL, stan_file=file)[0] == "nuts"
    with pytest.raises(InputError, match=r"cannot follow.*student_t.*Use --engine nuts"):
        assigned(SMALL, stan_file=program(tmp_path, edited=True), engine="quadrature")


def test_beyond_stan_s_limit(monkeypatch):
    monkeypatch.setattr(Nnsd, "most_areas_sampled", 20)
    with pytest.warns(arealstan.DataWarning, match="no Markov chain, so it ignores warmup"):
        assert assigned(LARGE, warmup=300)[0] == "quadrature"
    with pytest.raises(InputError, match=r"at most 20; use --engine quadrature"):
        assigned(LARGE, engine="nuts")
    with pytest.raises(InputError, match=r"sigma_z must be 0\. Stan takes at most 20 areas"):
        assigned(LARGE, priors={"sigma_z": 0.5})


def test_without_its_packages(monkeypatch):
    monkeypatch.setattr(algebra, "is_installed", lambda: False)
    assert assigned(LARGE)[0] == "nuts"
    with pytest.raises(InputError, match="numba and qdldl"):
        assigned(LARGE, engine="quadrature")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "paper"}, "paper's network models"),
        ({"priors": {"sigma_z": 0.5}}, "sigma_z must be 0"),
        ({"latent": [f"s{x}" for x in range(13)]}, "at most 12 latent covariates"),
        ({"formula": "y ~ 1", "model": "sd"}, "needs a latent covariate"),
    ],
)
def test_refusals(options, message):
    areas = LARGE.assign(**{f"s{x}": np.random.default_rng(x).random(25) for x in range(13)})
    with pytest.raises(InputError, match=message):
        assigned(areas, engine="quadrature", **options)
