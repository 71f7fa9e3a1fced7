"""What a count program's mu is. Textbooks use that name for several different things."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from arealstan.models.design import Design

_EXACT = 1e-6
_NEAR_TOTAL, _FAR_TOTAL = np.log(1.25), np.log(3)


@dataclass(frozen=True)
class Reading:
    words: str
    rate: Callable[[np.ndarray, np.ndarray], np.ndarray]
    """From mu and the exposure or trials."""


READINGS = (
    Reading("the expected count", lambda mu, at_risk: mu / at_risk),
    Reading("the log of the expected count", lambda mu, at_risk: np.exp(mu) / at_risk),
    Reading("the rate itself", lambda mu, at_risk: mu),
)


def has_room(design: Design, area: int) -> bool:
    """Whether the area's count could be greater by 2."""
    assert design.at_risk is not None
    return design.family == "poisson" or design.raw[area] + 2 <= design.at_risk[area]


def reading(
    design: Design,
    outputs: Mapping[str, np.ndarray],
    steps: Mapping[int, tuple[np.ndarray, np.ndarray]],
) -> tuple[Reading | None, bool]:
    """How to read mu, if not as usual; and whether the rates so read are the likelihood's.

    `steps` has, for a few areas, the log density's change when the count rises by 1 and by 2.
    """
    assert design.at_risk is not None
    mu, at_risk, areas = outputs["mu"], design.at_risk, list(steps)
    with np.errstate(all="ignore"):
        usual = outputs.get("mu_original", design.transform.undo(mu))
        others = {} if "mu_original" in outputs else {x: x.rate(mu, at_risk) for x in READINGS}
        rates: dict[Reading | None, np.ndarray] = {None: usual, **others}  # type: ignore[dict-item]
        implied = _implied_predictors(design, steps)
        if implied is None:
            return _by_total(design, rates)
        gaps = {x: design.transform.apply(rate[:, areas])[0] - implied for x, rate in rates.items()}
        for candidate, gap in gaps.items():
            if (np.abs(gap) < _EXACT).all():
                return candidate, True
    # A gap that no draw changes is a known factor in the likelihood, such as under-reporting.
    if (np.ptp(gaps[None], axis=0) < _EXACT).all():
        return _by_total(design, rates)[0], True
    return _by_total(design, rates)[0], False


def _implied_predictors(
    design: Design, steps: Mapping[int, tuple[np.ndarray, np.ndarray]]
) -> np.ndarray | None:
    """The likelihood's log rates or log odds; None if it is not of the family's usual shape."""
    assert design.at_risk is not None
    found = []
    for area, (one, two) in steps.items():
        count, at_risk = design.raw[area] + np.arange(2), design.at_risk[area]
        room = at_risk - count * (design.family == "binomial")
        first, second = np.array([one, two - one]) + np.log((count + 1) / room)[:, None]
        if not np.allclose(first, second, rtol=0, atol=_EXACT / 10):
            return None
        found.append(first)
    return np.column_stack(found) if found else None


def _by_total(
    design: Design, rates: Mapping[Reading | None, np.ndarray]
) -> tuple[Reading | None, bool]:
    """The usual reading, unless it is far from the sum of the counts and another is near."""
    seen = design.observed
    assert design.at_risk is not None
    with np.errstate(all="ignore"):
        misses = {
            x: abs(np.log(np.median(rate[:, seen] @ design.at_risk[seen]) / design.raw[seen].sum()))
            for x, rate in rates.items()
        }
    if misses[None] < _FAR_TOTAL or not design.raw[seen].sum():
        return None, True
    near = [x for x, miss in misses.items() if miss < _NEAR_TOTAL]
    return (near[0], True) if near else (None, False)
