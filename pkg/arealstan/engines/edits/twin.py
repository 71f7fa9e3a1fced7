"""Exact checks for an edited plain program, whose structure is known.

If the program has kept its score, its lines for the effects are compared with the shipped ones, by
their values. That finds even a slight edit.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import stanli

from arealstan.engines.edits.probe import Probe
from arealstan.programs.program import Program
from arealstan.programs.syntax import statements

_EFFECTS = ("mu", "mu_raw", "u_raw", "e_raw")
_ABOUT_EFFECTS = re.compile(r"\b(u|e|mu|mu_original|C_root|R_root)\b")
_SUM_OF_EFFECTS = re.compile(r"vector\[N\] (eps|mu) = (.*)")
_LIKELIHOOD_CALL = re.compile(r"\b(?:response_lpdf|range_lpmf)\([^;]*")
_POINTS = 20
_GRID = np.linspace(-16, 16, 641)
_MEAN_COUNT, _TRIALS, _MOST_COUNT = 2, 5, 2000


def score_follows(probe: Probe, draws: Mapping[str, np.ndarray]) -> bool | None:
    """None where this cannot tell. `draws` are shaped (draw, ...).

    A score that is still the shipped one assumes the shipped lines for the area effects. So
    put those back, and see whether the density changes in a way that depends on the effects.
    """
    program, shipped = probe.program, probe.problem.assembled
    ours, theirs = (x.blocks.get("generated quantities", "") for x in (program, shipped))
    calls = _LIKELIHOOD_CALL.findall(ours)
    score = [x for x in statements(theirs) if "terms" in x or "pull" in x]
    expected = len(_LIKELIHOOD_CALL.findall(theirs))  # none, if the errors correlate
    if (
        not score
        or len(calls) != expected
        or not all(_skeleton(x) in _skeleton(ours) for x in score)
    ):
        return None
    some = {name: x[:: -(-len(x) // _POINTS)] for name, x in draws.items()}
    swapped = some | {name: np.roll(some[name], 1, axis=0) for name in _EFFECTS if name in some}
    (points, first), (others, second) = probe.points(some), probe.points(swapped)
    try:
        twin = probe.of(_as_the_score_assumes(program, shipped, calls))
        before, after = (twin.densities(x) - probe.densities(x) for x in (points, others))
    except RuntimeError:  # the edit has removed something that those lines name
        return None
    return bool(np.allclose(before, after, rtol=1e-8, atol=1e-6)) if first == second else None


def _skeleton(code: str) -> str:
    return "".join(_LIKELIHOOD_CALL.sub("", code).split())


def _as_the_score_assumes(program: Program, shipped: Program, calls: list[str]) -> Program:
    model = [x for x in statements(shipped.blocks["model"]) if _ABOUT_EFFECTS.search(x)]
    if calls:
        at_mu = calls[0].replace("m[j]", "mu[i]").replace("rate[j]", "mu_original[i]")
        model[-1] = f"for (i in observed) target += {at_mu}"
    else:
        model[-1] += "}"  # the shipped loop over areas, whose brace `statements` drops
    for line in statements(shipped.blocks["transformed parameters"]):
        if made := _SUM_OF_EFFECTS.fullmatch(line):
            # An added term passes, as long as it is not made of the effects.
            name, value = made.groups()
            model.append(f"target += sum(square({name} - ({value}))) / square(sigma_mu)")
    blocks = program.blocks | {"model": "".join(f"{x};" for x in model), "generated quantities": ""}
    return replace(program, source="".join(f"{name} {{{x}}}\n" for name, x in blocks.items()))


def total_probability(probe: Probe, draws: Mapping[str, np.ndarray]) -> float | None:
    """The likelihood summed over all that one response could be; None if that cannot be done.

    A sampler needs no constants, but a score does.
    """
    design, program = probe.problem.model.design, probe.program
    found = re.search(r"\b(response_lp[dm]f)\s*\(([^)]*)\)", program.blocks["functions"])
    names = re.findall(r"(\w+)\s*(?:,|$)", found.group(2).strip()) if found else []
    known: dict[str, Any] = {**probe.data, **{name: x[-1] for name, x in draws.items()}}
    if not found or len(names) < 3 or any(np.ndim(known.get(x, [])) for x in names[3:]):
        return None
    values: np.ndarray
    if (
        design.at_risk is not None and not design.family.is_count
    ):  # whole counts add up to 1, and the rest lie between them
        given = float(np.median(known.get("mu_original", 0.5))), float(_TRIALS)
        values, widths = np.linspace(0, 1, _TRIALS + 1), np.ones(_TRIALS + 1)
    elif design.at_risk is None and design.family.link:
        return None
    elif design.at_risk is None:
        area = np.flatnonzero(design.observed)[0]
        given = known["mu"][area], np.nan_to_num(design.direct[1][area]) or design.scale
        values = given[0] + given[1] * np.sinh(_GRID)
        widths = given[1] * np.cosh(_GRID) * (_GRID[1] - _GRID[0])
    else:
        rate = float(np.median(known.get("mu_original", design.transform.undo(known["mu"]))))
        unbounded = not design.family.is_bounded
        given = rate, _MEAN_COUNT / rate if unbounded else _TRIALS
        values = np.arange((_MOST_COUNT if unbounded else _TRIALS) + 1)
        widths = np.ones(len(values))
    function = stanli.Function(found.group(1), mir=probe.code)
    arguments = dict(zip(names[1:3], given, strict=True)) | {x: known[x] for x in names[3:]}
    densities = {}
    for number, value in enumerate(values.tolist()):
        with suppress(RuntimeError):  # outside the likelihood's support
            densities[number] = function({names[0]: value, **arguments})
    with np.errstate(over="ignore"):
        total = np.nansum(np.exp(list(densities.values())) * widths[list(densities)])
    return float(total) if densities else None
