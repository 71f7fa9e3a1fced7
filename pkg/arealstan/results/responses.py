"""A fit of several responses. Each is a fit of its own within it, and answers for its rows."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from arealstan.areas.join import TableSource
from arealstan.areas.layout import Layout
from arealstan.design.design import Design, Part
from arealstan.design.stacking import RESPONSE
from arealstan.errors import InputError
from arealstan.results.result import Result, labelled
from arealstan.results.terms import coefficient_ratios


class SeveralResponses(Result):
    @cached_property
    def views(self) -> dict[str, Result]:
        return {part.name: self._view(part) for part in self.design.parts}

    def _view(self, part: Part) -> Result:
        run = replace(self.run, formula=part.formula, response=asdict(part.response))
        posterior, model = _posterior_of(part, self.posterior, self.design), self.model.parts[part]
        view = Result(self.layout, part.design, run, posterior, self.sample_stats)
        view.model, view.whole, view.first, view.part = model, self, self, part
        view.place = part.number
        view.redrawn = self.redrawn and replace(self.redrawn, part=part)
        if self.integral is not None:
            own: dict[str, Any] = {"area": part.rows}
            counts = {
                "term_point": [
                    sum(x.view.points for x in y.displays) for y in self.model.parts.values()
                ],
                "varying": [len(x.design.varying) for x in self.design.parts],
            }
            for dim, sizes in counts.items():
                own[dim] = slice(sum(sizes[: part.number]), sum(sizes[: part.number + 1]))
            view.integral = self.integral.isel(own, missing_dims="ignore")
        return view

    def each(
        self, answer: Callable[[Result], pd.DataFrame], has: Callable[[Result], object] = bool
    ) -> Any:
        """The tables of the responses that have one. If none has, the first says why."""
        views = {name: x for name, x in self.views.items() if has(x)} or self.views
        tables = {name: answer(view) for name, view in views.items()}
        first = next(iter(tables.values()))
        keys = [*self.layout.id_keys, "id_a", "id_b"]
        return labelled(tables, RESPONSE, int(first.columns.isin(keys).sum()))

    @cached_property
    def estimates(self) -> gpd.GeoDataFrame:
        table = self.each(lambda x: x.estimates)
        if "suppressed" in table:
            table["suppressed"] = table["suppressed"].eq(True)
        return table

    @cached_property
    def terms(self) -> pd.DataFrame:
        return self.each(lambda x: x.terms, lambda x: x.design.calls)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        ratios = [
            coefficient_ratios(view).rename(
                index=lambda x, tag=part.tag: x.replace("[", f"[{tag}", 1)
            )
            for part, view in zip(self.design.parts, self.views.values(), strict=True)
        ]
        return self._parameters.join(pd.concat(ratios)).rename_axis("parameter")

    def quantile(self, probability: float) -> np.ndarray:
        return np.concatenate([x.quantile(probability) for x in self.views.values()])

    def residuals(self) -> gpd.GeoDataFrame:
        return self.each(Result.residuals)

    def suppressed_counts(self) -> gpd.GeoDataFrame:
        return self.each(Result.suppressed_counts, lambda x: x.design.suppressed.any())

    def effects(self) -> gpd.GeoDataFrame:
        return self.each(Result.effects)

    def coefficients(self, covariate: str) -> gpd.GeoDataFrame:
        def has(view: Result) -> bool:
            return any(covariate in x for x in view.design.varying)

        return self.each(lambda x: x.coefficients(covariate), has)

    def exceedance(self, threshold: float) -> gpd.GeoDataFrame:
        return self.each(lambda x: x.exceedance(threshold))

    def ranks(self) -> gpd.GeoDataFrame:
        return self.each(Result.ranks)

    def change(self, start: object, end: object) -> gpd.GeoDataFrame:
        return self.each(lambda x: x.change(start, end))

    def aggregate(
        self, data: TableSource, by: str, weights: str | None = None, total: bool = False
    ) -> pd.DataFrame:
        return self.each(lambda x: x.aggregate(data, by, weights, total))

    def steps(
        self, amount: float, scale: str = "original", false_share: float = 0.05
    ) -> gpd.GeoDataFrame:
        return self.each(lambda x: x.steps(amount, scale, false_share))

    def predict(self, table: TableSource) -> pd.DataFrame:
        return self.each(lambda x: x.predict(table))

    def require_one_response(self, what: str) -> None:
        raise InputError(f"{what} takes a fit of one response, and this has {len(self.views)}.")


def _posterior_of(part: Part, posterior: xr.Dataset, whole: Design) -> xr.Dataset:
    tags = tuple(x.tag for x in whole.parts)
    names = {x: str(x).removeprefix(part.tag) for x in posterior.data_vars}
    own = posterior.drop_vars([x for x, plain in names.items() if plain.startswith(tags)])
    own = own.rename_vars({x: plain for x, plain in names.items() if x != plain and x in own})
    own = own.isel(area=part.rows, coefficient=part.columns)
    return own.assign_coords(area=part.design.cell_ids, coefficient=list(part.design.X))


def result_for(layout: Layout, design: Design, *rest: Any, **more: Any) -> Result:
    """Of the class that suits the design."""
    return (SeveralResponses if design.parts else Result)(layout, design, *rest, **more)
