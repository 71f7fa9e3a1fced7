"""What an area is called high or low against."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from arealstan.results.result import Result
from arealstan.results.scales import AMOUNT, RATIO

PROBABLE = 0.8
"""The chance from which an area is called probably higher, or lower."""


@dataclass(frozen=True, eq=False)
class Yardstick:
    """The threshold, or else each period's average."""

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
    def is_pooled(self) -> bool:
        """Whether the average is over everyone at risk, and not the middle area's estimate."""
        return self._sizes is not None

    @property
    def average_name(self) -> str:
        return "the average" if self.is_pooled else "the middle area"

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
