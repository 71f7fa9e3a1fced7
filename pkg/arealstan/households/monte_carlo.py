"""Could a placement model have produced these points? Diggle's D, and envelopes.

D sums, over the distances, the data's K less the mean, over the sd. Both are taken over the data
and the simulations alike, so the test is exact. It is two-sided, and the envelopes are pointwise.
"""

import json
import os
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from arealstan.errors import InputError, require_choice
from arealstan.files.maps import MapSource
from arealstan.files.staging import staged, write_csv
from arealstan.households.attraction import Attraction
from arealstan.households.pattern import Pattern
from arealstan.households.placement import generator, sampler
from arealstan.progress import track

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LABELS = {"K": "K, square metres", "G": "G, nearest neighbour", "F": "F, empty space"}


@dataclass(frozen=True, eq=False)
class PatternTest:
    """What `monte_carlo_test` returns.

    Example:
        >>> test.p_value
    """

    model: str
    points: int
    statistic: float
    """Diggle's D. Above 0, the points are more clustered than the model's."""
    p_value: float
    """Two-sided."""
    simulated: np.ndarray
    """D of each simulation."""
    envelopes: pd.DataFrame
    """`function`, `distance`, `observed`, and the simulations' `mean`, `lower` and `upper`."""

    def __repr__(self) -> str:
        return (
            f"{self.points:,} points against {len(self.simulated):,} simulations of the "
            f"{self.model} model: D = {self.statistic:.3g}, p = {self.p_value:.3g}"
        )

    def draw(self, axes: "Axes", function: str) -> None:
        """One function's envelope, on axes of your own.

        Example:
            >>> from matplotlib import pyplot
            >>> test.draw(pyplot.gca(), "K")
        """
        require_choice("function", function, self.envelopes["function"].unique())
        rows = self.envelopes[self.envelopes["function"] == function]
        if function != "K":
            # Beyond this, the curves are flat near 1.
            rows = rows[: 2 + int((rows[["observed", "lower"]].min(axis=1) < 0.99).sum())]
        axes.fill_between(
            "distance", "lower", "upper", data=rows, alpha=0.3, lw=0, label="95% envelope"
        )
        axes.plot(rows["distance"], rows["mean"], lw=1, label="mean of the simulations")
        axes.plot(rows["distance"], rows["observed"], color="black", label="observed")
        axes.set(xlabel="Distance, metres", ylabel=_LABELS[function])

    def plot(self) -> "Figure":
        """Every function's envelope, side by side.

        Example:
            >>> test.plot()
        """
        from matplotlib import pyplot as plt

        from arealstan.figures.maps import house_style

        functions = self.envelopes["function"].unique()
        with house_style():
            figure, panels = plt.subplots(
                1, len(functions), figsize=(max(6.5, 3.6 * len(functions)), 3.5), squeeze=False
            )
            for axes, function in zip(panels.flat, functions, strict=True):
                self.draw(axes, function)
            panels[0, 0].legend(frameon=False)
            figure.suptitle(repr(self), size=9)
        return figure

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a folder with the envelopes, their figure and the test.

        Example:
            >>> test.save("pattern")
        """
        from arealstan.output.folder import write_figure

        folder, names = Path(path).expanduser(), ("model", "points", "statistic", "p_value")
        with staged(folder) as scratch:
            write_csv(self.envelopes, scratch / "envelopes.csv")
            write_figure(lambda _: self.plot(), "envelopes", scratch)
            facts = json.dumps({name: getattr(self, name) for name in names}, indent=2)
            (scratch / "monte_carlo_test.json").write_text(facts + "\n", encoding="utf-8")
        return folder


def monte_carlo_test(
    points: MapSource | gpd.GeoSeries,
    window: MapSource | gpd.GeoSeries,
    model: str | Attraction = "uniform",
    *,
    simulations: int = 39,
    distances: ArrayLike | None = None,
    functions: str = "KGF",
    divisor: str = "sd",
    seed: int | None = None,
    progress: bool = True,
) -> PatternTest:
    """Rank the points' K function among those of simulations with as many points.

    D sums, over the distances, K less its mean, divided by its spread. Mean and spread are
    over the data and the simulations alike, which makes the test exact.

    Args:
        window: Polygons. Each simulation keeps the number of points in each.
        model: As in `place`.
        simulations: The smallest p-value is 2 / (simulations + 1).
        functions: Which envelopes to compute; K always is.
        divisor: sd, as Diggle and Chetwynd have it; or variance, as the paper prints it.

    Example:
        >>> test = arealstan.households.monte_carlo_test(homes, liberty, "uniform", seed=1)
    """
    require_choice("divisor", divisor, ("sd", "variance"))
    if not isinstance(simulations, Integral) or simulations < 3:
        raise InputError(f"simulations must be a whole number of 3 or more, not {simulations}.")
    pattern = Pattern.read(points, window, distances, "K" + functions.replace("K", ""))
    draw, rng = sampler(pattern.ground, pattern.counts, model), generator(seed)
    results = [pattern.curves(pattern.xy)]
    with track("Simulating", int(simulations), show=progress) as advance:
        for done in range(1, int(simulations) + 1):
            results.append(pattern.curves(pattern.ground.to_metres(draw(rng))))
            advance(done)
    curves = {name: np.array([result[name] for result in results]) for name in results[0]}

    varying = curves["K"][:, np.ptp(curves["K"], axis=0) > 1e-9 * curves["K"].max()]
    spread = varying.std(axis=0) ** (1 if divisor == "sd" else 2)
    statistics = ((varying - varying.mean(axis=0)) / spread).sum(axis=1)
    tails = (statistics >= statistics[0]).mean(), (statistics <= statistics[0]).mean()
    tables = []
    for name, values in curves.items():
        lower, upper = np.quantile(values[1:], (0.025, 0.975), axis=0, method="weibull")
        columns = {
            "observed": values[0],
            "mean": values[1:].mean(axis=0),
            "lower": lower,
            "upper": upper,
        }
        tables.append(pd.DataFrame({"function": name, "distance": pattern.distances} | columns))
    return PatternTest(
        "attraction" if isinstance(model, Attraction) else model,
        len(pattern.xy),
        float(statistics[0]),
        float(min(1.0, 2 * min(tails))),
        statistics[1:],
        pd.concat(tables, ignore_index=True),
    )
