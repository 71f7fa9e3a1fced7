"""What a fit found, in sentences for a reader who knows no statistics."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from arealstan.errors import counted, listing
from arealstan.formula.covariates import columns_used
from arealstan.results import checks
from arealstan.results.mixture import weighted_quantile
from arealstan.results.result import Result
from arealstan.results.scales import AMOUNT, MISSING, RATIO, SUPPRESSED, rounded, statuses

_FAR = 10
PROBABLE = 0.8
"""The chance from which an area is called probably higher, or lower."""
_MOST_SLOPES = 8


@dataclass(frozen=True, eq=False)
class Standard:
    """What an area is called high or low against: the threshold, or else each period's average."""

    fit: Result

    @cached_property
    def _sizes(self) -> np.ndarray | None:
        """Of each cell's population, if the estimates average into one for the whole map."""
        fit, sample = self.fit, self.fit.as_fitted.design.sample
        if sample and fit.indicator:
            adds_up = fit.indicator.is_additive and fit.indicator.kind != "total"
            is_counted = adds_up and sample.population.kind == "units"
            return sample.population.sizes(len(sample.sizes)) if is_counted else None
        if (
            fit.scale.kind == AMOUNT
            or not fit.design.family.is_count
            or fit.design.reported_se is not None
        ):
            return None
        sizes = fit.design.at_risk
        assert sizes is not None
        return np.nan_to_num(sizes[fit.design.split.nearest(sizes > 0)])

    @cached_property
    def averages(self) -> np.ndarray:
        means = self.fit.shown("mean").reshape(-1, len(self.fit.layout.ids))
        if self._sizes is None:
            return np.median(means, axis=1)
        return np.average(means, axis=1, weights=self._sizes.reshape(means.shape))

    @property
    def average_name(self) -> str:
        return "the middle area" if self._sizes is None else "the average"

    @cached_property
    def chances(self) -> np.ndarray:
        """That each cell is above it."""
        if self.fit.scale.threshold is not None:
            return self.fit.estimates["exceedance"].to_numpy()
        levels = np.repeat(self.averages, len(self.fit.layout.ids)) / self.fit.scale.per
        return self.fit.chance_above(levels)

    def words(self, period: int) -> str:
        """To follow "higher than"."""
        scale = self.fit.scale
        if scale.threshold is None:
            return f"{self.average_name} ({scale.text(self.averages[period])})"
        is_expected = scale.kind == RATIO and scale.threshold == 1
        return "expected" if is_expected else scale.with_units(f"{scale.threshold:,.6g}")

    @property
    def clear(self) -> float:
        """The chance at which the interval no longer holds it."""
        return (1 + self.fit.run.level) / 2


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
    scale, standard, areas, at = fit.scale, Standard(fit), len(fit.layout.ids), latest_period(fit)
    means, chances = (
        x[at * areas : (at + 1) * areas] for x in (fit.shown("mean"), standard.chances)
    )
    when = f" in {fit.design.periods.labels[at]}" if fit.design.periods else ""
    whole = "over all the areas" if standard.average_name == "the average" else "in the middle area"
    low, high = (
        f"{rounded(means[x]) if scale.kind == RATIO else scale.text(means[x])} in "
        + fit.layout.place(int(x))
        for x in (means.argmin(), means.argmax())
    )
    above, below = (int(x.sum()) for x in (chances > standard.clear, chances < 1 - standard.clear))
    against = standard.words(at) if scale.threshold is not None else standard.average_name
    higher = f"{counted(above, 'area')} {'is' if above == 1 else 'are'}" if above else "No area is"
    lower = f"{below:,}" if below else "none"
    rest = "For the rest, the" if above + below else "The"
    return [
        f"{capital(scale.label)}{when}: about {scale.text(standard.averages[at])} {whole}.",
        f"The estimates run from {low} to {high}.",
        f"{higher} clearly higher than {against}, and {lower} clearly lower."
        + f" {rest} data cannot say for sure." * (above + below < areas),
        *["That level is far from every estimate: check its units."] * _is_astray(fit),
    ]


def _is_astray(fit: Result) -> bool:
    threshold, low, high = fit.scale.threshold, fit.shown("lower").min(), fit.shown("upper").max()
    return bool(threshold and low >= 0 and not low / _FAR <= threshold <= high * _FAR)


def warnings(fit: Result) -> list[str]:
    """Only what changes how the numbers should be read."""
    diagnostics, found = fit.diagnostics, []
    if not fit.converged:
        found.append("Do not rely on these numbers: the calculation failed its own checks.")
    for view in shown_views(fit) if fit.design.parts else [fit]:
        own = diagnostics["responses"][view.part.name] if view.part else diagnostics
        start = f"{capital(view.scale.label)}: " * bool(view.part)
        found += [start + (x if start else capital(x)) for x in _doubts(view, own)]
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
    faults = {SUPPRESSED: "the count is suppressed in", MISSING: "there are no data in"}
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


def told(fit: Result) -> list[str]:
    """For the terminal."""
    found = [" ".join(sentences(x)) for x in shown_views(fit)]
    return [*found, *all_slopes(fit)[:_MOST_SLOPES], ""]
