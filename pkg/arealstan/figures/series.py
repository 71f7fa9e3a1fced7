"""Areas' own series, over a panel's periods."""

import math
import textwrap

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from arealstan.areas.ids import Matching, read_ids
from arealstan.areas.periods import Periods
from arealstan.errors import InputError, listing
from arealstan.figures.maps import plain_number
from arealstan.options import listed
from arealstan.results.result import Result
from arealstan.results.scales import MISSING, SUPPRESSED, statuses

_MOST_AREAS, _MOST_TICKS = 24, 5
_MARKERS = {SUPPRESSED: "o", MISSING: "s"}
_MODEL, _DIRECT = "#1f5fa8", "#777777"


def period_name(periods: Periods, at: int) -> str:
    return periods.labels[at] + ", forecast" * bool(periods.is_forecast[at])


def series(fit: Result, areas: object = None) -> Figure:
    design, layout, periods = fit.design, fit.layout, fit.design.periods
    if periods is None:
        raise InputError("A series needs periods; fit with `time`.")
    names = ("mean", "lower", "upper", "direct")
    values = fit.scale.per * np.vstack(
        [fit.estimates[[f"{x}_original" for x in names]].T, design.direct_intervals(fit.run.level)]
    )
    mean, lower, upper, direct, least, most = values.reshape(-1, len(periods), len(layout.ids))
    marks = statuses(fit).reshape(mean.shape)
    chosen = _telling(fit) if areas is None else dict.fromkeys(_positions(layout.ids, areas), "")
    columns = min(len(chosen), 3)
    rows = math.ceil(len(chosen) / columns)
    size = (max(3.3 * columns, 6), 2.5 * rows + 0.8)
    figure, grid = plt.subplots(rows, columns, figsize=size, squeeze=False)
    for axes, (area, why) in zip(grid.flat, chosen.items(), strict=False):
        band = f"Model, with its {100 * fit.run.level:g}% interval"
        axes.fill_between(
            periods.times, lower[:, area], upper[:, area], color=_MODEL, alpha=0.2, lw=0
        )
        axes.plot(periods.times, mean[:, area], color=_MODEL, label=band)
        axes.plot(periods.times, direct[:, area], "o", ms=3, color=_DIRECT, label="Direct")
        axes.vlines(periods.times, least[:, area], most[:, area], color=_DIRECT, lw=0.8)
        for mark, shape in _MARKERS.items():
            if (chosen_times := marks[:, area] == mark).any():
                style = {
                    "ms": 5,
                    "mfc": "white",
                    "color": _MODEL,
                    "label": f"{mark}: modelled",
                }
                axes.plot(periods.times[chosen_times], mean[chosen_times, area], shape, **style)
        name = layout.place(area)
        axes.set_title(textwrap.fill(f"{name}{why and ': '}{why}", 40), loc="left", size=9)
        _time_axis(axes, periods)
    for axes in grid.flat[len(chosen) :]:
        axes.set_axis_off()
    keys = {
        y: x for axes in grid.flat for x, y in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        keys.values(),
        keys,
        frameon=False,
        loc="outside lower center",
        ncols=3,
    )
    figure.supylabel(fit.scale.legend, size=9)
    return figure


def _time_axis(axes: Axes, periods: Periods) -> None:
    ticks = range(
        0,
        len(periods),
        math.ceil(len(periods) / (_MOST_TICKS if len(periods.labels[0]) < 7 else 3)),
    )
    axes.set_xticks(periods.times[ticks], [periods.labels[at] for at in ticks], size=8)
    axes.yaxis.set_major_formatter(FuncFormatter(plain_number))
    if periods.forecasts:
        start = periods.times[-1 - periods.forecasts]
        axes.axvspan(start, periods.times[-1], color="#eeeeee", zorder=0, label="Forecast")


def _telling(fit: Result) -> dict[int, str]:
    """A few areas that show the range of the fit."""
    areas, table = len(fit.layout.ids), fit.estimates
    mean, sd = (table[x].to_numpy() for x in ("mean_original", "sd"))
    model = table["mean"].to_numpy()
    rise = (model[fit.design.latest] - model[:areas]) * np.sign(np.corrcoef(model, mean)[0, 1])
    level, doubt = (x.reshape(-1, areas).mean(axis=0) for x in (mean, sd))
    found: dict[int, str] = {}
    for why, score in (
        ("highest", level),
        ("lowest", -level),
        ("most certain", -doubt),
        ("top change", rise),
        ("bottom change", -rise),
        ("least certain", doubt),
    ):
        area = int(np.argmax(score))
        found[area] = f"{found[area]}, {why}" if area in found else why
    return found


def _positions(ids: list[str], areas: object) -> list[int]:
    matching = Matching.of(read_ids(listed(areas), "`areas`"), ids)
    if matching.unknown:
        raise InputError(
            f"The fit has no area {listing(matching.unknown)}; its ids are {listing(ids, 3)}."
        )
    if not 0 < len(matching.positions) <= _MOST_AREAS:
        raise InputError(f"A figure shows the series of 1 to {_MOST_AREAS} areas.")
    return [at for at in matching.positions if at is not None]
