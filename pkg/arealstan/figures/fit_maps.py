"""A fit's estimates, and whatever else it has one of for each cell, as maps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from arealstan.errors import InputError
from arealstan.figures.maps import MOST_AREAS_OUTLINED, Colours, MapPanel, draw_panels
from arealstan.figures.series import period_name
from arealstan.figures.sheet import sheet_of
from arealstan.figures.styles import Style
from arealstan.results.result import Result
from arealstan.results.scales import RATIO, SUPPRESSED, statuses

Panels = Callable[[Result], list[MapPanel]]
"""Of all a fit's cells. Where there is room for only one, it is the last."""
_MOST_PERIODS = {False: 6, True: 4}
"""In one figure, by whether the map is large."""
_MOST_VIEWS, _LEAST_SHARED_SPREAD = 9, 0.6


def drawn(panels: Panels, views: list[Result], period: object, style: Style) -> Figure:
    fit = views[0]
    sheet, periods = sheet_of(fit.layout), fit.design.periods
    if len(views) > 1:
        found = [replace(panels(x)[-1], title=_name(x)) for x in views[:_MOST_VIEWS]]
    else:
        found = panels(fit)
    title = None
    if periods is None or len(found[0].values) == len(sheet):
        shown = found
    elif period is not None or len(views) > 1:
        latest = fit.design.latest.start // len(sheet)
        at = latest if period is None else periods.position(period)
        shown, title = [_in_period(x, at, len(sheet)) for x in found], period_name(periods, at)
    else:
        title, most = found[-1].title, _MOST_PERIODS[len(sheet) > MOST_AREAS_OUTLINED]
        chosen = np.unique(np.linspace(0, len(periods) - 1, most).round().astype(int))
        shown = [
            replace(_in_period(found[-1], x, len(sheet)), title=period_name(periods, x))
            for x in chosen
        ]
    given = {
        x: getattr(style, x) for x in ("label", "limits", "cmap") if getattr(style, x) is not None
    }
    styled = {x.colours: replace(x.colours, **given) for x in shown}
    return draw_panels(sheet, [replace(x, colours=styled[x.colours]) for x in shown], title)


def _in_period(panel: MapPanel, at: int, areas: int) -> MapPanel:
    cells = slice(at * areas, (at + 1) * areas)
    marks = None if panel.marks is None else panel.marks[cells]
    return replace(panel, values=panel.values[cells], marks=marks)


def _name(fit: Result) -> str:
    return fit.part.name if fit.part else fit.scale.label


def _model(fit: Result) -> str:
    name = fit.run.model.upper() if fit.area_term.has_effect else "Model"
    return f"{name} estimate{fit.benchmarked_in}"


def colours_of(fit: Result) -> tuple[Colours, Colours]:
    """Of the direct estimates and the model's. They are one unless the model's would look flat."""
    means, direct = fit.shown("mean"), fit.shown("direct")
    is_signed = (means > 2 * fit.shown("sd")).any() and (means < -2 * fit.shown("sd")).any()
    own = Colours(fit.scale.legend, 1 if fit.scale.kind == RATIO else 0 if is_signed else None)
    ours, theirs = (own.norm(x) for x in (means, direct))
    spreads = [(x.vmax or 0) - (x.vmin or 0) for x in (ours, theirs)]
    return own if spreads[0] > _LEAST_SHARED_SPREAD * spreads[1] else replace(own), own


def estimates(fit: Result) -> list[MapPanel]:
    (theirs, ours), marks = colours_of(fit), statuses(fit)
    return [
        MapPanel(
            "Direct estimate", fit.shown("direct"), theirs, np.where(marks == SUPPRESSED, marks, "")
        ),
        MapPanel(_model(fit), fit.shown("mean"), ours, marks),
    ]


def exceedance(fit: Result) -> list[MapPanel]:
    if (threshold := fit.scale.threshold) is None:
        raise InputError("This map needs a threshold; fit with one, or give one to `shown_as`.")
    above = f"above {fit.scale.with_units(f'{threshold:,.6g}')}"
    colours = Colours(f"Chance of being {above} (%)", 50, (0, 100))
    chances = 100 * fit.estimates["exceedance"].to_numpy()
    return [MapPanel(f"Chance that an area is {above}", chances, colours, statuses(fit))]


def standard_errors(fit: Result) -> list[MapPanel]:
    table, colours = fit.estimates, Colours(f"Standard error of {fit.design.model_units}")
    scale = fit.scale.per if fit.indicator else 1
    if fit.indicator:
        colours = Colours(f"Standard error of {fit.scale.legend}")
    direct = MapPanel("Direct estimate", scale * table["direct_se"].to_numpy(), colours)
    own = MapPanel(_model(fit), scale * table["sd"].to_numpy(), colours, statuses(fit))
    return [own] if np.isnan(direct.values).all() else [direct, own]


def effects(fit: Result) -> list[MapPanel]:
    """Less their mean, which the data cannot tell from the intercept."""
    if fit.models_strata:
        raise InputError("Each stratum has effects of its own, which fit.effects() lists.")
    table, design = fit.effects(), fit.as_fitted.design
    colours = Colours(f"{design.model_units}, less the regression, against the average area", 0)
    titles = {"spatial": "Its spatial part", "effect": "Whole area effect"}
    by_period = {
        title: table[name].to_numpy().reshape(-1, len(fit.layout.ids))
        for name, title in titles.items()
        if name in table and (name == "effect" or table[name].any())
    }
    found = [
        MapPanel(title, (x - x.mean(axis=1, keepdims=True)).ravel(), colours, statuses(fit))
        for title, x in by_period.items()
    ]
    return found if design.periods or fit.part else found[::-1]


def coefficients(fit: Result) -> list[MapPanel]:
    design, found = fit.as_fitted.design, []
    if not design.varying:
        raise InputError("No slope varies in this fit; fit with `varying`.")
    for name in design.varying:
        table, label = fit.coefficients(name), f"{design.model_units}, for one unit"
        mean, sd = (table[x].to_numpy() for x in ("mean", "sd"))
        slope = Colours(label, 0 if mean.min() < 0 < mean.max() else None)
        pair = [
            MapPanel(f"Slope on {name}", mean, slope),
            MapPanel(f"Sd of the slope on {name}", sd, Colours(label)),
        ]
        found += pair[::-1] if fit.part else pair
    return found


def column(name: str, values: ArrayLike | None) -> Panels:
    """Of the estimates; or the user's own values."""

    def panels(fit: Result) -> list[MapPanel]:
        try:
            numbers = np.asarray(fit.estimates[name] if values is None else values, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"Only numbers can be mapped, and '{name}' has others.") from None
        rows = fit.part.rows if fit.part and numbers.size > len(fit.estimates) else slice(None)
        if numbers[rows].shape != (len(fit.estimates),):
            raise InputError(
                f"A map needs one value for each of the {len(fit.estimates):,} estimates."
            )
        label = "" if values is not None else fit.scale.legend if name.startswith("rate") else name
        return [MapPanel("", numbers[rows], Colours(label), statuses(fit))]

    return panels
