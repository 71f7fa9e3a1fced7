"""Terms that say the same thing twice, or that leave a level to nobody."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from arealstan.errors import InputError
from arealstan.formula.calls import INTERCEPT_ONLY, bare_name
from arealstan.terms.areas.base import AreaTerm
from arealstan.terms.base.called import Called


def refuse_repeats(called: Sequence[Called]) -> None:
    """Two spellings of one term; or a term of the response itself."""
    seen: dict[tuple[object, ...], Called] = {}
    for term in called:
        names = [bare_name(x) or x.replace(" ", "") for x in term.call.variables]
        if (response := term.design.transform.column) in (*names, *term.call.by) and (
            response in term.design.expression
        ):
            raise InputError(f"{term.label} uses the response, {response}, to explain itself.")
        groups = pd.factorize(term.level)[0].tobytes()
        key = term.kind, frozenset(names), groups, tuple(term.call.settings.items())
        if (first := seen.setdefault(key, term)) is not term:
            raise InputError(f"{first.label} and {term.label} are the same term; keep one.")


def notes(called: Sequence[Called], area: AreaTerm) -> Iterator[str]:
    design, rng = area.design, np.random.default_rng(0)
    X, areas = design.X.to_numpy(), design.rows.area
    levels = [x.level for x in called if INTERCEPT_ONLY in x.call.variables]
    for term in called:
        effects = term.blocks[0].design
        if _spans(X, effects @ rng.standard_normal(effects.shape[1])):
            yield (
                f"The other covariates can make any shape that {term.label} can, so the data say "
                "nothing of it. Keep one or the other."
            )
        elif term.is_centred and not (
            any(_settles(x, term.level) for x in levels + [areas] * area.has_effect)
            or _spans(X, rng.standard_normal(len(term.levels))[term.level])
        ):
            yield _no_level(term)
    if area.has_effect and area.is_pooled:
        for term in called:
            is_by_area = _settles(areas, term.level) and _settles(term.level, areas)
            if is_by_area and INTERCEPT_ONLY in term.call.variables:
                yield (
                    f"{term.label} has a group for each area, and so has the {area.name} model. "
                    "Only the priors tell the two apart; keep one, or give --model none."
                )
    own = design.hyperparameters(area.preset)
    if design.family.link and own and area.has_effect and not area.is_pooled:
        yield (
            f"Each row has its own area effect, and {own[0].name} also spreads single rows. The "
            "data tell the two apart only weakly, so their priors matter."
        )


def _no_level(term: Called) -> str:
    if not term.call.by:
        return f"{term.label} averages 0, and the formula has no intercept to give it a level."
    by = ":".join(term.call.by)
    return (
        f"{term.label} averages 0 in each group, and nothing else lets the groups differ in "
        f"level. Unless they are alike, add (1 | {by})."
    )


def _spans(X: np.ndarray, values: np.ndarray) -> bool:
    scaled = X / np.linalg.norm(X, axis=0)
    left = values - scaled @ np.linalg.lstsq(scaled, values)[0]
    return bool(np.linalg.norm(left) < 1e-6 * np.linalg.norm(values))


def _settles(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether rows that share a label in the first share one in the second."""
    last = np.zeros(first.max() + 1, second.dtype)
    last[first] = second
    return np.array_equal(last[first], second)
