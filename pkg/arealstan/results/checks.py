"""Whether the responses look like the model's. docs/checks.md has false alarms and power."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import betainc, chdtrc, ndtr, ndtri, stdtrit

from arealstan.areas.graph import Graph
from arealstan.errors import counted, listing, named_areas
from arealstan.results.moran import morans_i
from arealstan.results.record import Record
from arealstan.results.residuals import FARTHEST, Prediction

MORAN = ("morans_i", "morans_i_p", "morans_i_least_squares", "morans_i_least_squares_p")
SPREAD = ("dispersion", "dispersion_p", "zeros", "zeros_expected", "zeros_p")
PATTERN_LEVEL, LEVEL = 0.05, 0.01
"""The p-values below which a sentence speaks of a pattern, and a note of any other fault."""
_LEAST_DISPERSION, _LEAST_EXCESS_ZEROS = 1.1, 1.05
"""On a large table, smaller faults can be certain and yet not matter."""
_LEAST_FREEDOM = 8


@dataclass(frozen=True, eq=False)
class Checks:
    fit: Record
    left_out: Prediction
    residuals: np.ndarray

    def autocorrelation(self) -> list[float]:
        """A fitted field pushes left-out residuals apart, so only a high I counts against it."""
        graph = self.fit.layout.graph
        after, after_sds = morans_i(self.residuals, graph)
        before, before_sds = morans_i(self._after_covariates(), graph)
        return [after, float(ndtr(-after_sds)), before, float(2 * ndtr(-abs(before_sds)))]

    def _after_covariates(self) -> np.ndarray:
        """Under a link, from a model in which all that the covariates leave is independent."""
        design, (mean, sd) = self.fit.design, self.left_out.posterior
        if not design.family.link:
            return design.least_squares_residuals
        rows, X = design.informed, design.X.to_numpy() / np.linalg.norm(design.X, axis=0)
        rest = np.ma.masked_array(mean - X @ np.linalg.lstsq(X[rows], mean[rows])[0], ~rows)
        rest = rest.reshape(design.split.layers, -1)
        rest = (rest - rest.mean(axis=1, keepdims=True)).filled(0).ravel()
        variance = np.full(len(mean), np.mean((rest**2 + sd**2)[rows]))
        independent = replace(self.left_out, mean=mean - rest, variance=variance)
        return independent.residuals(self.fit.run.sampling["seed"] + 1)

    @property
    def _limit(self) -> float:
        """That any residual passes with chance LEVEL. In a small table the spread is uncertain."""
        count = int(self.fit.design.informed.sum())
        freedom = max(count - self.fit.design.X.shape[1] - 1, _LEAST_FREEDOM)
        limit = -stdtrit(freedom, LEVEL / (2 * count)) * np.sqrt(1 - 2 / freedom)
        return float(np.clip(limit, -ndtri(LEVEL / (2 * count)), FARTHEST))

    def outliers(self) -> list[str]:
        """The worst first. One that only mirrors a worse neighbour, in space or time, is spared."""
        scores = np.nan_to_num(self.left_out.mildest_residuals())
        (mean, _), left_out = self.left_out.posterior, self.left_out
        if self.fit.design.row_weights is not None:  # the sample may lean to one side by design
            scores[self.fit.design.informed] -= np.nanmean(self.residuals)
        far = np.flatnonzero(np.abs(scores) >= self._limit)
        # Scores end at FARTHEST. Past it, the order is that of the direct estimates' gaps.
        direct = self.fit.design.y
        gaps = np.where(np.isnan(direct), mean, direct)[far] - left_out.mean[far]
        far = far[np.lexsort((-np.abs(gaps), -np.abs(scores[far])))]
        kept = _unmirrored(far, np.sign(scores), self.fit.design.rows.area, self.fit.layout.graph)
        ids = self.fit.design.cell_ids
        return [ids[row] for row in kept]

    def spread(self) -> list[float]:
        """Each residual is cut off at the outliers' limit, so that a few do not decide."""
        design = self.fit.design
        scores = self.residuals[design.informed].clip(-self._limit, self._limit)
        # The model is of the population, which a weighted sample resembles only by its weights.
        weights = design.weights[design.informed]
        ratio, count = (
            np.average(scores**2, weights=weights),
            weights.sum() ** 2 / (weights @ weights),
        )
        zeros = self._zeros() if design.row_weights is None else [np.nan] * 3
        return [float(ratio), float(chdtrc(count, ratio * count)), *zeros]

    def _zeros(self) -> list[float]:
        """Against a binomial count with the same mean and variance."""
        design = self.fit.design
        least, most = design.count_range.T
        if not design.family.is_count or ((least == 0) & (most > 0)).any():
            return [np.nan] * 3
        left_out = self.left_out
        around_mean = replace(left_out, posterior=(left_out.mean, np.full(len(most), 0.5)))
        chances = around_mean.up_to(np.zeros(len(most)))[0][design.informed].clip(1e-100, 1)
        found, expected = int((most == 0).sum()), float(chances.sum())
        chance = float(chances @ chances) / expected
        others = max(expected / chance - found + 1, 1e-9)
        return [found, expected, float(betainc(found, others, chance)) if found else 1.0]


def _unmirrored(far: np.ndarray, signs: np.ndarray, areas: np.ndarray, graph: Graph) -> list[int]:
    kept, near = [], graph.adjacency
    tainted = {sign: np.zeros(graph.size, bool) for sign in (-1, 1)}
    for row in far:
        if not tainted[-signs[row]][area := areas[row]]:
            kept.append(int(row))
            tainted[signs[row]][[area, *near.indices[slice(*near.indptr[area : area + 2])]]] = True
    return kept


def is_overdispersed(found: Mapping[str, Any]) -> bool:
    return bool(found["dispersion_p"] < LEVEL and found["dispersion"] > _LEAST_DISPERSION)


def has_excess_zeros(found: Mapping[str, Any]) -> bool:
    is_many = found["zeros"] > _LEAST_EXCESS_ZEROS * found["zeros_expected"]
    return bool(found["zeros_p"] < LEVEL and is_many)


def advice(fit: Record, found: dict[str, Any]) -> list[str]:
    """A note for each check that fails, with what would answer it."""
    design, notes = fit.design, []
    unit, family, outliers = design.unit, design.family, found["outliers"]
    wider = f"--family {family.wider}" if family.wider else ""
    if design.sample and wider and not family.link and not design.transform.steps:
        wider = f"boxcox({design.expression}), or {wider}"
    if is_overdispersed(found):
        has_own = fit.area_term.has_effect and not fit.model.area.is_pooled
        own = "--interaction independent" if design.periods else "an area effect (--model iid)"
        remedies = [wider, own * (not (has_own or design.sample)), "more covariates"]
        notes.append(
            f"The responses are overdispersed: their residuals vary {found['dispersion']:.1f} "
            "times as much as the model allows, so its intervals are too narrow. Try "
            f"{', or '.join(filter(None, remedies))}."
            + f" The farthest out: {listing(outliers, 3)}."
            * bool(outliers)
        )
    elif outliers:
        notes.append(
            f"The response is an outlier in {named_areas(outliers, unit)}: far from all that the "
            f"other {unit}s predict. A wrong value harms every estimate, so check for a typing "
            "error or a missing-value code." + f" If it is right, try {wider}." * bool(wider)
        )
    if has_excess_zeros(found):
        wider = wider and wider + " or zero_inflated_poisson" * ("exposure" in family.options)
        notes.append(
            f"There are excess zeros: {counted(found['zeros'], unit)} with a count of 0, where "
            f"the model expects {found['zeros_expected']:,.0f}. If 0 can mean that nothing was "
            "reported, leave those counts empty." + f" Otherwise try {wider}." * bool(wider)
        )
    return notes
