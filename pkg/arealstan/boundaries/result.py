"""A fitted boundary model, and the questions it answers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from arealstan.areas.layout import Layout
from arealstan.boundaries import densities
from arealstan.boundaries.records import Records
from arealstan.errors import counted
from arealstan.results.convergence import chain_statistics, convergence_report, verdict
from arealstan.results.diagnostics import unchecked_report
from arealstan.results.failures import Failures
from arealstan.results.mixture import describe
from arealstan.results.posterior import parameter_table
from arealstan.results.wording import parameter_text

BORDER_DISAGREEMENT_LIMIT = 0.15


@dataclass(frozen=True)
class BoundaryRun:
    """Plain values only: this is saved as JSON, so a new field needs a default."""

    value: str
    preset: str
    priors: dict[str, str]
    threshold: float
    neighbours: str
    level: float
    sampling: dict[str, Any]
    package_version: str
    notes: list[str]
    unmatched: dict[str, list[str]]
    sampling_seconds: float


class BoundaryResult:
    def __init__(
        self, layout: Layout, records: Records, run: BoundaryRun, posterior: xr.Dataset
    ) -> None:
        self._layout = layout
        self._records = records
        self.run = run
        self.posterior = posterior

    def __repr__(self) -> str:
        run, checks, layout = self.run, self.diagnostics, self._layout
        rule = "the published edge rule and priors" if run.preset == "paper" else "default priors"
        found = f"{checks['boundaries']:,} of {counted(len(layout.graph.edges), 'border')} "
        found += f"are boundaries with probability {run.threshold:g} or more"
        if checks["boundaries"] and run.preset != "paper":
            found += f"; the expected share of false ones is {checks['false_discovery_rate']:.1%}"
        return "\n".join(
            [
                f"Boundaries in {run.value}, from {counted(checks['records'], 'record')}",
                layout.graph.describe(layout.ids),
                f"{rule}, {run.sampling['chains']} x {run.sampling['draws']:,} draws in "
                f"{run.sampling_seconds:.1f} s, seed {run.sampling['seed']}",
                f"\n{parameter_text(self.summary())}\n",
                f"{found}.",
                f"WAIC: {checks['waic']:.1f} "
                f"(standard error {checks['waic_se']:.1f}; lower is better).",
                verdict(checks),
            ]
        )

    @cached_property
    def _weights(self) -> np.ndarray:
        count = self.posterior["components"].size
        return np.full(count, 1 / count)

    @cached_property
    def _scalars(self) -> xr.Dataset:
        listed = {"chain", "draw", "edge_covariate"}
        return self.posterior[[name for name, x in self.posterior.items() if set(x.dims) <= listed]]

    def summary(self) -> pd.DataFrame:
        """Each parameter's mean, sd, interval, R-hat and effective sample sizes.

        Example:
            >>> found.summary()
        """
        return parameter_table(self._scalars, self._weights, self.run.level)

    @cached_property
    def _boundary_probabilities(self) -> np.ndarray:
        """(chain, border)."""
        return 1 - self.posterior["link_probability"].to_numpy().mean(axis=1, dtype=float)

    def borders(self) -> gpd.GeoDataFrame:
        """Each border, whether it is a boundary, and the L1 distance between its two densities.

        Write `["boundary"]` for that column, because `.boundary` is GeoPandas's outline.

        Example:
            >>> found.borders().query("boundary")
        """
        return self._borders.copy()

    @cached_property
    def _borders(self) -> gpd.GeoDataFrame:
        values, (means, _, _) = self._bands
        first, second = means[self._layout.graph.edges.T]
        probability = self._boundary_probabilities.mean(axis=0)
        columns = {
            "boundary_probability": probability,
            "boundary": probability >= self.run.threshold,
        }
        columns["l1_distance"] = np.trapezoid(np.abs(first - second), values)
        return self._layout.border_frame(pd.DataFrame(columns))

    @cached_property
    def _bands(self) -> tuple[np.ndarray, np.ndarray]:
        values, tail = densities.grid(self._records), (1 - self.run.level) / 2
        bands = [
            [draws.mean(axis=0), *np.quantile(draws, (tail, 1 - tail), axis=0)]
            for draws in densities.area_densities(self.posterior, values)
        ]
        return values, np.swapaxes(bands, 0, 1)

    def densities(self) -> pd.DataFrame:
        """Each area's density on a grid of `value`, with a pointwise credible band.

        Example:
            >>> found.densities().head()
        """
        (values, bands), ids = self._bands, self._layout.ids
        table = pd.DataFrame(bands.reshape(3, -1).T, columns=["density", "lower", "upper"])
        table.insert(0, "value", np.tile(values, len(ids)))
        table.insert(0, self._layout.id_column, np.repeat(ids, len(values)), allow_duplicates=True)
        return table

    def components(self) -> pd.DataFrame:
        """The posterior of the number of components.

        Example:
            >>> found.components()
        """
        shares = self.posterior["components"].to_series().value_counts(normalize=True)
        return shares.sort_index().rename("probability").reset_index()

    @cached_property
    def estimates(self) -> gpd.GeoDataFrame:
        """Each area's number of records, their average, and the posterior of its mean.

        Example:
            >>> found.estimates[["records", "direct", "mean"]]
        """
        counts, draws = self._records.counts, densities.area_means(self.posterior)
        sizes = counts.sum(axis=1)
        direct = counts @ self._records.values / np.where(sizes, sizes, np.nan)
        summary = describe(draws.reshape(-1, len(sizes)), self._weights, self.run.level)
        return self._layout.frame(
            pd.DataFrame({"records": sizes.astype(int), "direct": direct} | summary)
        )

    @cached_property
    def diagnostics(self) -> dict[str, Any]:
        """Convergence, WAIC and the count of boundaries: the contents of diagnostics.json.

        Example:
            >>> found.diagnostics["waic"]
        """
        layout, failures = self._layout, Failures()
        report = failures.attempt("the convergence checks", self._convergence, unchecked_report())
        unscored = dict.fromkeys(("waic", "waic_se", "p_waic"), np.nan)
        score = failures.attempt(
            "WAIC", lambda: densities.waic(self.posterior, self._records), unscored
        )
        failures.announce()
        probability = self._boundary_probabilities.mean(axis=0)
        called = probability[probability >= self.run.threshold]
        return report | {
            "sampling_seconds": self.run.sampling_seconds,
            **score,
            "boundaries": len(called),
            "false_discovery_rate": float(1 - called.mean()) if len(called) else np.nan,
            "records": int(self._records.counts.sum()),
            **layout.graph.facts(layout.ids),
            "preset": self.run.preset,
            "seed": self.run.sampling["seed"],
            "notes": [*self.run.notes, *failures.notes],
            "unmatched": self.run.unmatched,
        }

    def _convergence(self) -> dict[str, Any]:
        names = (f"the mean of {area}" for area in self._layout.ids)
        means = np.moveaxis(densities.area_means(self.posterior), 2, 0)
        areas = chain_statistics(zip(names, means, strict=True))
        report = convergence_report(pd.concat([self.summary(), areas]), None)
        disagreement = float(np.ptp(self._boundary_probabilities, axis=0).max())
        if disagreement > BORDER_DISAGREEMENT_LIMIT:
            report["converged"] = False
            report["problems"].append(
                f"chains differ by {disagreement:.2f} on a border's probability"
            )
        return report | {"max_border_disagreement": disagreement}

    @property
    def converged(self) -> bool:
        """Whether the chains pass every check of convergence.

        Example:
            >>> found.converged or print(found.diagnostics["problems"])
        """
        return bool(self.diagnostics["converged"])


class Insides(NamedTuple):
    """What the figures need of a result, beyond its public surface."""

    layout: Layout
    scalars: xr.Dataset
    bands: Callable[[], tuple[np.ndarray, np.ndarray]]

    @classmethod
    def of(cls, fit: BoundaryResult) -> "Insides":
        return cls(fit._layout, fit._scalars, lambda: fit._bands)  # noqa: SLF001
