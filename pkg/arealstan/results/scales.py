"""An estimate in its reader's words and units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from arealstan.design.design import Design
from arealstan.errors import InputError
from arealstan.estimands.indicators import Indicator
from arealstan.results.record import Record

RATIO, RATE, SHARE, AMOUNT = "ratio", "rate", "share", "amount"
SUPPRESSED, MISSING, FORECAST = "suppressed", "no data", "forecast"
_READABLE = (1, 100, 1_000, 100_000, 1_000_000, 100_000_000)
_EXPECTED = re.compile(r"expect|espera|attend|erwart|(^|[\W_])(exp|e)([\W_]|$)", re.IGNORECASE)
_LEAST_PERCENTAGE = 0.005


@dataclass(frozen=True)
class Scale:
    kind: str
    label: str
    """What is estimated, as in a sentence."""
    units: str
    """What follows a number."""
    per: float
    """What multiplies a value in original units."""
    threshold: float | None
    """In these units."""
    is_asked: bool
    """Whether the user chose `per`."""

    @property
    def legend(self) -> str:
        if self.kind == RATIO and not self.units:
            return f"{self.label}: ratio to the number expected"
        is_rate = self.units.startswith("per ")
        return (
            f"{self.label} {self.units}"
            if is_rate
            else self.label + f" ({self.units})" * bool(self.units)
        )

    def text(self, value: float) -> str:
        """With its units."""
        return self.with_units(rounded(value))

    def with_units(self, number: str) -> str:
        if self.units in ("$", "\N{EURO SIGN}", "\N{POUND SIGN}"):
            return self.units + number
        units = self.units or "times the number expected" * (self.kind == RATIO)
        return number + " " * (units not in ("", "%")) + units


def rounded(value: float, digits: int = 3) -> str:
    """To these digits, or to a whole number, and never with an exponent."""
    if not np.isfinite(value) or value == 0:
        return "0" if value == 0 else "none"
    places = digits - 1 - int(np.floor(np.log10(abs(float(f"{value:.{digits}g}")))))
    return f"{value:,.{max(places, 0)}f}"


def require_suited(showing: Mapping[str, list[Any]], design: Design) -> None:
    """Before the fit: one entry, or one for each response or indicator."""
    count = len(design.parts or (design.sample.indicators if design.sample else [0]))
    for name, values in showing.items():
        if len(values) not in (1, count):
            raise InputError(
                f"--{name} is given {len(values)} times, and the fit has {count} "
                f"{'indicator' if design.sample else 'response'}{'s' * (count > 1)}. Give it once, "
                "or once for each."
            )


def _chosen(fit: Record, name: str) -> Any:
    """One value is for every response; but only for the first indicator, whose units differ."""
    values = fit.run.showing.get(name, [None])
    if len(values) > 1 or (fit.indicator and fit.place):
        return values[fit.place] if fit.place < len(values) else None
    return values[0]


def scale_of(fit: Record, means: np.ndarray) -> Scale:
    """`means` are the estimates, in original units."""
    kind, asked, design = _kind(fit), _chosen(fit, "per"), fit.design
    label, threshold, typical = (
        _chosen(fit, "label"),
        _chosen(fit, "threshold"),
        np.median(np.abs(means)),
    )
    if fit.whole and label and len(fit.run.showing["label"]) == 1:
        label = f"{label}: {fit.part and fit.part.name}"
    kind = RATE if asked and kind == RATIO else kind
    per, units = asked or 1, ""
    if asked is None and kind == SHARE and design.whole == 1 and typical >= _LEAST_PERCENTAGE:
        per = 100
    elif asked is None and kind in (RATE, SHARE) and design.whole == 1:
        per = next((x for x in _READABLE if typical * x >= 1), _READABLE[-1])
    if kind == SHARE and per * design.whole == 100:
        units = "%"
    elif per != 1:
        units = f"per {per * design.whole:,.15g}"
    elif kind == RATE:
        units = f"per unit of {fit.run.response.get('exposure') or fit.run.response.get('trials')}"
    if threshold is not None:
        threshold *= 1 if asked else per
    elif kind == RATIO:
        threshold = 1.0
    units = units if (own := _chosen(fit, "units")) is None else own
    return Scale(kind, label or _label(fit), units, per, threshold, asked is not None)


def _label(fit: Record) -> str:
    design = fit.design
    if fit.indicator:
        return design.response_column
    name = fit.part.name if fit.part else design.response_column
    if fit.part and name != design.response_column:
        name = f"{design.response_column} ({name})"
    return f"standardised {name}" if design.standardised == "directly" else name


def _kind(fit: Record) -> str:
    design, family = fit.as_fitted.design, fit.model.family
    if (indicator := fit.indicator) is not None:
        return _of_indicator(indicator, fit)
    if family.is_bounded:
        return SHARE
    if design.standardised:
        return RATIO if design.standardised == "indirectly" else RATE
    if not family.is_count or not (exposure := fit.run.response.get("exposure")):
        return AMOUNT
    assert design.at_risk is not None
    seen, at_risk = design.informed, design.at_risk
    overall = design.count_range[seen].mean(axis=1).sum() / at_risk[seen].sum()
    is_named = bool(_EXPECTED.search(exposure)) and 0.2 < overall < 5
    # Expected counts are seldom whole, and usually add up to the counts.
    return RATIO if is_named or ((at_risk[seen] % 1).any() and abs(overall - 1) < 0.02) else RATE


def _of_indicator(indicator: Indicator, fit: Record) -> str:
    if indicator.kind in ("below", "gap") or (
        indicator.kind == "mean" and fit.model.family.is_bounded
    ):
        return SHARE
    return RATE if indicator.kind == "mean" and fit.run.response.get("exposure") else AMOUNT


def statuses(fit: Record) -> np.ndarray:
    """For each cell whose estimate rests on no value of its own, why; and for the rest, nothing."""
    design, sample = fit.design, fit.as_fitted.design.sample
    is_missing = sample.sizes == 0 if sample else ~design.informed
    if fit.models_strata:
        is_missing = ~fit.as_fitted.design.informed.reshape(-1, len(is_missing)).any(axis=0)
    return np.select(
        [design.is_forecast, design.suppressed, is_missing], [FORECAST, SUPPRESSED, MISSING], ""
    )


def hidden_count(fit: Record) -> str:
    """What is suppressed, in a cell that is marked so."""
    return "at least one group's count" if fit.models_strata else "the count"
