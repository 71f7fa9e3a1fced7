"""What a fit found, in sentences for a reader who knows no statistics."""

from collections.abc import Iterator

import numpy as np

from arealstan.errors import counted, listing
from arealstan.results import checks
from arealstan.results.result import Result
from arealstan.results.scales import MISSING, RATIO, SUPPRESSED, hidden_count, rounded, statuses
from arealstan.results.slope_sentences import all_slopes
from arealstan.results.yardstick import Yardstick

_MOST_NAMED = 3
_MOST_SLOPES = 8


def shown_views(fit: Result) -> list[Result]:
    return list(fit.views.values()) or [fit]


def latest_period(fit: Result) -> int:
    """The last that has data."""
    design = fit.as_fitted.design
    return int(design.rows.period[design.informed].max())


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def headline(fit: Result) -> str:
    if title := fit.run.showing.get("title", [None])[0]:
        return str(title)
    views = shown_views(fit) if fit.design.parts else [fit]
    names = (
        listing((x.scale.label for x in views), 3)
        if len(views) > 2
        else " and ".join(x.scale.label for x in views)
    )
    return capital(f"{names}, in {counted(len(fit.layout.ids), 'area')}")


def sentences(fit: Result) -> list[str]:
    """Of one response or indicator, in its latest period: its level, range and high areas."""
    scale, yardstick, areas, at = fit.scale, Yardstick(fit), len(fit.layout.ids), latest_period(fit)
    means, chances = (
        x[at * areas : (at + 1) * areas] for x in (fit.shown("mean"), yardstick.chances)
    )
    when = f" in {fit.design.periods.labels[at]}" if fit.design.periods else ""
    whole = "over all the areas" if yardstick.is_pooled else "in the middle area"
    low, high = (
        f"{rounded(means[x]) if scale.kind == RATIO else scale.text(means[x])} in "
        + fit.layout.place(int(x))
        for x in (means.argmin(), means.argmax())
    )
    high_areas = np.flatnonzero(chances > yardstick.clear)
    above, below = len(high_areas), int((chances < 1 - yardstick.clear).sum())
    named = _naming(fit, sorted(high_areas, key=lambda x: (-round(chances[x], 3), -means[x])))
    against = yardstick.words(at) if scale.threshold is not None else yardstick.average_name
    higher = f"{counted(above, 'area')} {'is' if above == 1 else 'are'}" if above else "No area is"
    lower = f"{below:,}" if below else "none"
    rest = "For the rest, the" if above + below else "The"
    return [
        f"{capital(scale.label)}{when}: about {scale.text(yardstick.averages[at])} {whole}.",
        f"The estimates run from {low} to {high}.",
        f"{higher} clearly higher than {against}{named}, and {lower} clearly lower."
        + f" {rest} data cannot say for sure." * (above + below < areas),
        *["That level is far from every estimate: check its units."]
        * fit.is_astray(scale.threshold),
    ]


def _naming(fit: Result, surest_first: list[int]) -> str:
    """The highest estimate is often a small area's, and need not be one that is surely high."""
    names = [fit.layout.place(int(x)) for x in surest_first[:_MOST_NAMED]]
    if len(surest_first) > _MOST_NAMED:
        return f" (most surely {names[0]})"
    return f" ({'; '.join(names)})" * bool(names)


def _standardising(fit: Result) -> list[str]:
    """A user's label may not say so, and a reader would divide the counts to check the rates."""
    design = fit.as_fitted.design
    if design.standardised != "directly" or design.split.strata is None:
        return []
    return [
        f"These rates are standardised by {' and '.join(design.split.strata.columns)}, as if every "
        "area had the same mix of people. They compare areas fairly, but are not each area's count "
        "over its population."
    ]


def warnings(fit: Result) -> list[str]:
    """Only what changes how the numbers should be read."""
    diagnostics, found = fit.diagnostics, []
    if not fit.converged:
        found.append("Do not rely on these numbers: the calculation failed its own checks.")
    for view in shown_views(fit) if fit.design.parts else [fit]:
        own = diagnostics["responses"][view.part.name] if view.part else diagnostics
        start = f"{capital(view.scale.label)}: " * bool(view.part)
        found += [start + (x if start else capital(x)) for x in _doubts(view, own)]
    found += _standardising(fit)
    sample = fit.as_fitted.design.sample
    if (
        sample
        and sample.population.kind == "mix"
        and len(sample.population.cell) > len(sample.sizes)
    ):
        found.append(
            "These estimates are adjusted, as if every area had the same mix of people. They "
            "compare areas fairly, but are not each area's actual figure."
        )
    left_out = {
        x for why, ids in fit.run.unmatched.items() if why.startswith("left out") for x in ids
    }
    if left_out:
        found.append(
            f"{counted(len(left_out), 'area')} of the map could not be estimated, and went unshown."
        )
    return found


def _doubts(fit: Result, checked: dict) -> Iterator[str]:
    if checks.is_overdispersed(checked):
        yield "the data vary more than the model allows, so the likely ranges are too narrow."
    elif (outliers := checked["outliers"]) and not fit.indicator:
        first, *others = _places(fit, outliers)
        yield (
            f"some data are far from what the rest suggest: those of {first}"
            + f", and of {counted(len(others), 'other area')}" * bool(others)
            + ". If they are errors, they affect other estimates too."
        )
    if checks.has_excess_zeros(checked):
        yield "more counts are zero than the model can explain. Some may be missing reports."
    if vague := checked.get("vague_forecasts"):
        yield f"the forecast for {listing(vague)} is so uncertain that only its range is of use."
    areas, at = len(fit.layout.ids), latest_period(fit)
    marks = statuses(fit)[at * areas : (at + 1) * areas]
    when = f"for {fit.design.periods.labels[at]}, " if fit.design.periods else ""
    faults = {SUPPRESSED: f"{hidden_count(fit)} is suppressed in", MISSING: "there are no data in"}
    if found := [
        f"{x} {count:,}" for mark, x in faults.items() if (count := (marks == mark).sum())
    ]:
        yield (
            f"{when}{' and '.join(found)} of the {areas:,} areas. Their estimates lean on the "
            "model, and are marked."
        )


def _places(fit: Result, cells: list[str]) -> list[str]:
    """Each area once, by name."""
    design = fit.as_fitted.design
    areas = design.rows.area[design.X.index.get_indexer(cells)]
    return [fit.layout.place(x) for x in dict.fromkeys(areas.tolist())]


def told(fit: Result) -> list[str]:
    """For the terminal."""
    found = [" ".join(sentences(x)) for x in shown_views(fit)]
    return [*found, *_standardising(fit), *all_slopes(fit)[:_MOST_SLOPES], ""]
