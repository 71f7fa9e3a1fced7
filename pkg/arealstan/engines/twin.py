"""An exact check for an edited plain program that has kept its shipped score.

That score assumes the shipped lines for the area effects. So put those lines back, and see
whether the density changes in a way that depends on the effects.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from arealstan.engines.probe import Probe
from arealstan.programs.program import Program
from arealstan.programs.syntax import statements

_EFFECTS = ("mu", "mu_raw", "u_raw", "e_raw")
_ABOUT_EFFECTS = re.compile(r"\b(u|e|mu|mu_original)\b")
_SUM_OF_EFFECTS = re.compile(r"vector\[N\] (eps|mu) = (.*)")
_POINTS = 20


def score_is_left_behind(probe: Probe, draws: Mapping[str, np.ndarray]) -> bool:
    """False too where this cannot tell. `draws` are shaped (draw, ...)."""
    program, shipped = probe.program, Program.plain(probe.problem.model.plain_name)
    kept = "".join(program.blocks.get("generated quantities", "").split())
    score = [x for x in statements(shipped.blocks["generated quantities"]) if "terms" in x]
    if not all("".join(x.split()) in kept for x in score):
        return False
    some = {name: x[:: -(-len(x) // _POINTS)] for name, x in draws.items()}
    swapped = some | {name: np.roll(some[name], 1, axis=0) for name in _EFFECTS if name in some}
    (points, first), (others, second) = probe.points(some), probe.points(swapped)
    try:
        twin = probe.of(_with_shipped_effects(program, shipped))
        before, after = (twin.densities(x) - probe.densities(x) for x in (points, others))
    except RuntimeError:  # the edit has removed something that those lines name
        return False
    return first == second and not np.allclose(before, after, rtol=1e-8, atol=1e-6)


def _with_shipped_effects(program: Program, shipped: Program) -> Program:
    model = [x for x in statements(shipped.blocks["model"]) if _ABOUT_EFFECTS.search(x)]
    for line in statements(shipped.blocks["transformed parameters"]):
        if made := _SUM_OF_EFFECTS.fullmatch(line):
            # An added term passes, as long as it is not made of the effects.
            name, value = made.groups()
            model.append(f"target += sum(square({name} - ({value}))) / square(sigma_mu)")
    blocks = program.blocks | {"model": "".join(f"{x};" for x in model), "generated quantities": ""}
    return replace(program, source="".join(f"{name} {{{x}}}\n" for name, x in blocks.items()))
