"""Each slope in a sentence, on the scale that its reader thinks in."""

import re
from collections.abc import Iterator

import numpy as np

from arealstan.errors import listing
from arealstan.formula.covariates import columns_used
from arealstan.results.mixture import weighted_quantile
from arealstan.results.result import Result
from arealstan.results.scales import rounded


def slopes(fit: Result) -> list[str]:
    """Of one response, as it was modelled: for each covariate that has a single slope."""
    design = fit.design
    if fit.run.edited or not fit.has_beta or design.columns is None:
        return []
    found, tails = [], ((1 + x * fit.run.level) / 2 for x in (-1, 0, 1))
    ends = np.array([weighted_quantile(fit.beta(), fit.weights, x) for x in tails])
    for name, step, phrase in _steps(fit):
        if change := _change(fit, step * ends[:, design.X.columns.get_loc(name)]):
            found.append(f"{phrase}: {change}" + ", on average" * (name in design.varying) + ".")
    return found


def _steps(fit: Result) -> Iterator[tuple[str, float, str]]:
    """A column of X, a readable step in it, and words for that step."""
    design = fit.design
    assert design.columns is not None
    curved = {
        x
        for call in design.calls
        if call.kind != "|"
        for y in call.variables
        for x in columns_used(f"I({y})")
    }
    periods = None if design.split.strata else design.periods
    is_drift = (
        periods and periods.column in design.X and periods.column not in design.columns.values
    )
    if periods and is_drift and periods.values.dtype.kind in "if":
        yield periods.column, 1, f"For each {periods.column} that passes"
    for column, values in design.columns.values.items():
        word = re.escape(str(column))
        own = [x for x in design.X if re.search(rf"(?<![\w.]){word}(?![\w.])", x)]
        levels = [re.fullmatch(rf"(?:C\()?`?{word}`?\)?\[T\.([^]]*)\]", x) for x in own]
        if own and all(levels):
            known = {x[1] for x in levels if x}
            first = [
                x
                for x in map(str, values.unique())
                if x not in known and x.removesuffix(".0") not in known
            ]
            for x in filter(None, levels):
                yield x[0], 1, f"For {column} {x[1]}, against {listing(first, 1)}"
        elif len(own) != 1 or column in curved:
            continue
        elif re.fullmatch(rf"`?{word}`?", own[0]):
            is_binary = values.isin((0, 1)).all()
            step = (
                1
                if is_binary or 0.5 <= values.std() < 30
                else 10 ** np.floor(np.log10(values.std()))
            )
            yield (
                own[0],
                step,
                f"Where {column} is " + ("1, not 0" if is_binary else f"{step:,.15g} higher"),
            )
        elif re.fullmatch(rf"log\(`?{word}`?\)", own[0]):
            yield own[0], np.log(1.1), f"Where {column} is 10% higher"


def _change(fit: Result, ends: np.ndarray) -> str:
    """From the lower end, the median and the upper end of a change in mu."""
    design = fit.design
    places = np.median(design.rough_y[design.informed]) + design.scale * np.array([0, 0.5, 1])
    values, name = design.transform.undo(places), design.response_column
    rate = np.diff(values) / np.diff(places)
    if design.family.link:
        subject = {"logit": "the odds are", "log": "the rate is"}[design.family.link]
        subject = subject if design.family.is_count else f"{name} is"
        changes, unit = 100 * np.expm1(ends), "%"
    elif np.isclose(*rate):
        subject, changes, unit = f"{name} is", np.sort(rate[0] * ends), ""
    elif values.min() > 0 and np.isclose(*np.diff(np.log(values))):
        growth = np.diff(np.log(values))[0] / np.diff(places)[0]
        subject, changes, unit = f"{name} is", np.sort(100 * np.expm1(growth * ends)), "%"
    else:  # on any other scale, a slope depends on where it starts
        moved = design.transform.undo(places[0] + ends) - values[0]
        subject, changes, unit = f"a typical {name} is", np.sort(moved), ""
    low, middle, high = (
        f"{rounded(abs(x), 2)}{unit} {'lower' if x < 0 else 'higher'}" for x in changes
    )
    if changes[0] < 0 < changes[2]:
        return f"no clear difference ({subject} between {low} and {high})"
    near, far = sorted(np.abs(changes[::2]))
    return f"{subject} {middle} (likely {rounded(near, 2)}{unit} to {rounded(far, 2)}{unit})"


def all_slopes(fit: Result) -> list[str]:
    return [(f"{x.part.name}. " if x.part else "") + y for x in fit.responses for y in slopes(x)]
