"""Each mistake gets one sentence that names its cause."""

import numpy as np
import pandas as pd
import pytest

from arealstan import InputError
from tests.maps import grid, quiet_fit, squares

AREAS = grid(3, 3).assign(
    gap=lambda a: a["x"].drop(4),
    twice=lambda a: 2 * a["x"] + 1,
    signed=[1.0, 2, 0, 4, -5, 6, 7, 8, 9],
    word=list("abcabcabc"),
    same=3.0,
)
POISSON = {"family": "poisson", "model": "bym2"}
BINOMIAL = {"family": "binomial", "model": "icar"}


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y", {}, "should read 'response ~ covariates'"),
        ("y ~ (x", {}, "Cannot read the terms"),
        ("y + x ~ 1", {}, "must be one column"),
        ("y ~ peeple", {}, "no column 'peeple'.*did you mean 'people'"),
        ("word ~ x", {}, "'word' should hold numbers"),
        ("y ~ gap", {}, r"'gap' is missing for 1 area \(005\).*--drop-incomplete"),
        ("y ~ x", {"latent": "gap"}, r"'gap' is missing for 1 area \(005\)"),
        ("log(signed) ~ x", {}, r"positive values.*2 areas \(003, 005\)"),
        ("y ~ log(signed)", {}, r"2 areas \(003, 005\); a logarithm needs positive"),
        ("y ~ x + s + twice", {}, "collinear: twice is determined by Intercept, x"),
        ("y ~ same", {}, "same is determined by Intercept"),
        ("same ~ x", {}, "nothing left to model"),
        ("y ~ C(id)", {}, "too few for 9 coefficients"),
        ("y ~ x", {"se": "signed"}, r"'signed' is negative for 1 area \(005\)"),
        ("y ~ x", {"se": "se", "moe": "se"}, "not both"),
        ("y ~ x", {"moe": "se", "moe_level": 90}, "a fraction such as 0.9"),
        ("y ~ x", {"id": "GEOID"}, "no column 'GEOID'"),
        ("y ~ x", {"model": "bym"}, "did you mean 'bym2'"),
        ("y ~ x", {"preset": "inla"}, "needs --model bym2"),
        ("y ~ x", {"engine": "jags"}, "no engine 'jags'"),
        ("y ~ x", {"contiguity": "bishop"}, "no contiguity 'bishop'"),
        ("y ~ x", {"draws": 0}, "draws must be a whole number"),
        ("y ~ x", {"draws": 10**9}, "use fewer --draws"),
        ("y ~ x", {"priors": {"phi": "uniform"}}, "no prior 'phi'"),
        ("y ~ x", {"priors": {"gamma": "normal(0, 1)"}}, r"not a prior for gamma; use beta\("),
        ("y ~ x", {"priors": {"sigma": "half_normal(-1)"}}, "sd must be between 0"),
        ("y ~ x", {"discrete": True}, "under --preset paper"),
        ("y ~ 1", {"priors": {"sigma_z": 0}}, "can be 0 only with --latent"),
        ("events ~ x", {"family": "poisson", "preset": "paper"}, "takes no counts"),
        ("events ~ x", {"exposure": "people"}, "goes with --family poisson"),
        ("y ~ x", POISSON, "'y' is not a whole number"),
        ("events ~ x", POISSON | {"exposure": "gap"}, r"'gap' is missing for 1 area \(005\)"),
        ("events ~ x", BINOMIAL, "needs --trials"),
        ("people ~ x", BINOMIAL | {"trials": "events"}, "'people' is greater than 'events'"),
    ],
)
def test_mistakes_in_the_request(formula, options, message):
    with pytest.raises(InputError, match=message) as refusal:
        quiet_fit(formula, AREAS, **options)
    assert "\n" not in str(refusal.value)


def test_a_map_with_no_borders_suggests_what_to_do():
    with pytest.raises(InputError, match="--snap, give --edges, or use --model iid"):
        quiet_fit("y ~ 1", squares([(0, 0), (2, 0), (4, 0), (6, 0)]), model="bym2")


def test_a_map_beyond_the_limit_is_refused_before_any_work():
    table = pd.DataFrame({"y": np.arange(15_001.0)})
    with pytest.raises(InputError, match=r"15,001 areas.*at most 15,000; use --engine quadrature"):
        quiet_fit("y ~ 1", table, model="bym2")
    table = pd.DataFrame({"y": np.arange(300_001.0)})
    with pytest.raises(InputError, match=r"300,001 areas.*at most 300,000; fit it region by"):
        quiet_fit("y ~ 1", table, model="bym2", engine="quadrature")


def test_incomplete_areas_are_left_out_only_on_request_and_listed():
    fit = quiet_fit("y ~ gap", AREAS, se="se", model="icar", drop_incomplete=True)
    assert "005" not in set(fit.estimates["id"])
    assert fit.diagnostics["unmatched"] == {"left out for a missing covariate": ["005"]}
    assert fit.diagnostics["neighbour_pairs"] == 12
