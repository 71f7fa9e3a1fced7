"""Each option, declared once for Python and the command line; and the options that each door takes.

This package imports nothing heavy, because `--help` is built from it.
"""

from collections.abc import Sequence
from dataclasses import replace

from arealstan.keywords import Option, listed, options_of
from arealstan.options.modelling import POSITIONS, PRESETS, Modelling
from arealstan.options.reading import Neighbours, Reading
from arealstan.options.response import (
    FAMILIES,
    JOINT_MODELS,
    RESPONSE_COLUMNS,
    ZERO_SE_RULES,
    Outcomes,
    Response,
)
from arealstan.options.rows import (
    INTERACTIONS,
    LONE_CLUSTER_RULES,
    TRENDS,
    People,
    Splitting,
    Survey,
)
from arealstan.options.running import (
    CV_LIMITS,
    USUAL_CHAIN,
    Running,
    Sampling,
    Showing,
    available_cores,
    read_cv_limits,
)

__all__ = [
    "CV_LIMITS",
    "ESTIMATING",
    "FAMILIES",
    "FINDING_BOUNDARIES",
    "FITTING",
    "INTERACTIONS",
    "JOINT_MODELS",
    "LONE_CLUSTER_RULES",
    "PER_RESPONSE",
    "POSITIONS",
    "PREPARING",
    "PRESETS",
    "READING",
    "REFITTING",
    "RESPONSE_COLUMNS",
    "SHOWING",
    "SIMULATING",
    "TRENDS",
    "USUAL_CHAIN",
    "ZERO_SE_RULES",
    "Modelling",
    "Neighbours",
    "Outcomes",
    "People",
    "Reading",
    "Response",
    "Running",
    "Sampling",
    "Showing",
    "Splitting",
    "Survey",
    "available_cores",
    "listed",
    "read_cv_limits",
]

READING = options_of(Reading)
PER_RESPONSE = ("family", *RESPONSE_COLUMNS)
"""With several responses, each of these is given once for all, or once for each."""
PREPARING = [
    replace(x, kind=x.kind | Sequence[str | None]) if x.name in PER_RESPONSE else x
    for x in options_of(Reading, Response, Outcomes, People, Splitting, Modelling, Neighbours)
]
SIMULATING = [x for x in PREPARING if x.heading != People.heading]
SHOWING = options_of(Showing)
FITTING = PREPARING + options_of(Sampling, Running) + SHOWING
# A refit keeps each setting that is not given.
REFITTING = [replace(x, default=None, kind=x.kind | None) for x in options_of(Sampling)]
REFITTING[0] = replace(REFITTING[0], help="By default, the earlier fit's.")
REFITTING += [x for x in options_of(Modelling) if x.name in ("priors", "stan_file")]
REFITTING.append(Option("model", str | None, None, "Another model, such as bym2.", "NAME"))
REFITTING += options_of(Running, but=["level", "cv_limits"])
ESTIMATING = options_of(Survey, Reading, but=["id", "data_id", "layer"])
FINDING_BOUNDARIES = options_of(
    *(Reading, Neighbours, Sampling, Running),
    but=[*USUAL_CHAIN, "engine", "cv_limits"],
    contiguity="rook",
)
FINDING_BOUNDARIES.append(Option("warmup", int, 200, "Warm-up iterations in each chain.", "N"))
