"""The figures of a fit."""

import math
from collections.abc import Callable
from itertools import islice

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from arealstan.errors import InputError, require_choice
from arealstan.figures import fit_maps, network, series, terms
from arealstan.figures.maps import house_style
from arealstan.figures.styles import Style
from arealstan.results.network import has_positions
from arealstan.results.posterior import scalar_parameters
from arealstan.results.result import Result

_MOST_TRACES = 12


def traces(fit: Result) -> Figure:
    if fit.integral is None:
        return trace_panels(fit.posterior, fit.summary())
    # There is no chain to trace, so each panel shows the posterior itself.
    figure, panels = _parameter_panels(fit.posterior)
    for axes, _, draws in panels:
        heights, edges = np.histogram(draws, 40, tuple(np.quantile(draws, [0.001, 0.999])))
        axes.stairs(heights, edges, fill=True)
        axes.set_yticks([])
        axes.xaxis.set_major_locator(MaxNLocator(4))
    figure.supxlabel("Independent draws from the posterior; there is no chain to trace", size=9)
    return figure


def _parameter_panels(posterior: xr.Dataset) -> tuple[Figure, list[tuple[Axes, str, np.ndarray]]]:
    parameters = dict(islice(scalar_parameters(posterior), _MOST_TRACES))
    rows = max(1, math.ceil(len(parameters) / 2))
    figure, grid = plt.subplots(rows, 2, figsize=(9, 1.6 * rows + 0.6), squeeze=False)
    for axes, name in zip(grid.flat, parameters, strict=False):
        axes.set_title(name if len(name) <= 36 else f"{name[:33]}...", loc="left")
    for axes in grid.flat[len(parameters) :]:
        axes.set_axis_off()
    return figure, list(zip(grid.flat, parameters, parameters.values(), strict=False))


def trace_panels(posterior: xr.Dataset, summary: pd.DataFrame) -> Figure:
    figure, panels = _parameter_panels(posterior)
    for axes, name, draws in panels:
        axes.plot(draws.T, lw=0.4, alpha=0.75)
        rhat, ess = summary.loc[name, ["rhat", "ess_bulk"]]
        axes.set_title(
            f"R-hat {rhat:.3f}, ESS {ess:,.0f}", loc="right", fontsize=8, color="#555555"
        )
        axes.margins(x=0)
    if panels:
        figure.supxlabel(f"Draw, after warm-up; one colour for each of {len(draws)} chains", size=9)
    return figure


_MAPS: dict[str, fit_maps.Panels] = {
    "estimates": fit_maps.estimates,
    "exceedance": fit_maps.exceedance,
    "indicators": fit_maps.estimates,
    "standard_errors": fit_maps.standard_errors,
    "effects": fit_maps.effects,
    "coefficients": fit_maps.coefficients,
}
_OTHERS: dict[str, Callable[..., Figure]] = {
    "latent_space": network.latent_space,
    "neighbours": network.neighbours,
    "borders": network.borders,
    "terms": terms.terms,
    "traces": traces,
    "series": series.series,
}
FIGURES = (*_MAPS, *_OTHERS)


def _views(fit: Result, kind: str) -> list[Result]:
    """Those that a map shows side by side."""
    if kind == "indicators" and not fit.indicator:
        raise InputError("Only a fit of records has indicators; fit with `records`.")
    views = list(fit.views.values()) if fit.design.parts or kind == "indicators" else []
    has = {
        "exceedance": lambda x: x.scale.threshold is not None,
        "coefficients": lambda x: x.design.varying,
    }
    return list(filter(has.get(kind), views)) or views[:1] or [fit]


def available(fit: Result) -> list[str]:
    mapped, each = fit.layout.shapes is not None, fit.responses
    possible = {
        "estimates": mapped,
        "exceedance": mapped and "exceedance" in fit.estimates,
        "indicators": mapped and bool(fit.indicator and fit.views),
        "standard_errors": mapped,
        "effects": mapped and fit.area_term.has_effect and fit.has_beta and not fit.models_strata,
        "coefficients": mapped and any(x.design.varying for x in each),
        "latent_space": has_positions(fit),
        "neighbours": mapped and fit.links is not None,
        "borders": mapped and fit.links is not None and fit.links.has_borders,
        "terms": any(x.design.calls for x in each),
        "traces": True,
        "series": bool(fit.design.periods),
    }
    return [kind for kind in FIGURES if possible[kind]]


def draw(
    fit: Result,
    kind: str,
    period: object = None,
    areas: object = None,
    values: ArrayLike | None = None,
    style: Style | None = None,
) -> Figure:
    style, is_column = (
        style or Style(),
        values is not None or (kind not in FIGURES and kind in fit.estimates),
    )
    if not is_column:
        require_choice("figure", kind, [*FIGURES, *fit.estimates.select_dtypes("number")])
    is_map = is_column or kind in _MAPS
    takes = {"period": is_map and kind != "coefficients", "areas": kind == "series"}
    for name, given in (("period", period), ("areas", areas)):
        if given is not None and not (fit.design.periods and takes[name]):
            raise InputError(f"This fit's {kind} figure takes no `{name}`.")
    with house_style():
        if is_map:
            panels = fit_maps.column(kind, values) if is_column else _MAPS[kind]
            figure = fit_maps.drawn(panels, _views(fit, kind), period, style)
        elif kind == "series":
            figure = series.series(_views(fit, kind)[0], areas)
        else:
            figure = _OTHERS[kind](fit if kind == "terms" else fit.first or fit)
        return flagged(style.finish(figure, is_map), fit.converged)


def flagged(figure: Figure, converged: bool) -> Figure:
    if not converged:
        heading = f"NOT CONVERGED\n{figure.get_suptitle()}".strip()
        figure.suptitle(heading, color="#b00020", weight="bold")
    return figure
