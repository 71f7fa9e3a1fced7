"""What is estimated of an area's people: their mean, their head count below a line, and so on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arealstan.errors import InputError, require_choice

_TAKES = {"mean": "", "total": "", "below": "LINE", "gap": "LINE", "quantile": "P", "gini": ""}
FEWEST_RECORDS = 3
"""For a direct estimate. That of fewer would give a record away."""
_REPLICATES = 100


@dataclass(frozen=True)
class Indicator:
    kind: str
    number: float = math.nan
    """Its line, or its probability."""

    @classmethod
    def parse(cls, text: object) -> "Indicator":
        kind, has_number, given = (x.strip() for x in str(text).partition("="))
        if kind == "median" and not has_number:
            return cls("quantile", 0.5)
        require_choice("indicator", kind, _TAKES)
        try:
            number = float(given)
        except ValueError:
            number = math.nan
        is_sound = {"below": math.isfinite(number), "gap": 0 < number < math.inf}
        if not is_sound.get(kind, 0 < number < 1 if kind == "quantile" else not has_number):
            example = {"LINE": f"{kind}=10000", "P": "quantile=0.25"}.get(_TAKES[kind], kind)
            raise InputError(f"Cannot read the indicator '{text}'; write it as {example}.")
        return cls(kind, number)

    def __str__(self) -> str:
        return self.kind + f"={self.number:.15g}" * bool(_TAKES[self.kind])

    def describe(self, response: str) -> str:
        return {
            "mean": f"mean {response}",
            "total": f"total {response}",
            "below": f"share with {response} below {self.number:,.15g}",
            "gap": f"mean shortfall of {response}, as a share of {self.number:,.15g}",
            "quantile": f"{self.number:g} quantile of {response}".replace(
                "0.5 quantile of", "median"
            ),
            "gini": f"Gini coefficient of {response}",
        }[self.kind]

    @property
    def is_additive(self) -> bool:
        """Whether it is a mean, or a sum, of what `of_each` gives."""
        return self.kind not in ("quantile", "gini")

    def span(self, least: float, most: float) -> tuple[float, float]:
        """Its range, from that of a response."""
        if self.kind in ("below", "gap", "gini"):
            return 0, 1 if self.kind == "below" or least >= 0 else math.inf
        return least, math.inf if self.kind == "total" else most

    def of_each(self, values: np.ndarray) -> np.ndarray:
        if self.kind == "below":
            return 1.0 * (values < self.number)
        return np.maximum(1 - values / self.number, 0) if self.kind == "gap" else values

    def of(self, values: np.ndarray, weights: np.ndarray, whole: bool = False) -> np.ndarray:
        """Along the last axis, on which the values must rise unless it is additive.

        One of the two may lack the other axes. A total is taken as a mean. A quantile of `whole`
        numbers is one of them.
        """
        shares = weights / weights.sum(axis=-1, keepdims=True)
        if self.is_additive:
            return np.einsum("...n,...n->...", self.of_each(values), shares)
        middles = shares.cumsum(axis=-1) - shares / 2
        if self.kind == "gini":
            sums = (np.einsum("...n,...n->...", values, x) for x in (shares * middles, shares))
            top, mean = sums
            return 2 * np.divide(top, mean, out=np.full(mean.shape, 0.5), where=mean != 0) - 1
        values, shares, middles = np.broadcast_arrays(values, shares, middles)
        reached = middles + shares / 2 if whole else middles
        high = (reached < self.number - 1e-12).sum(axis=-1, keepdims=True)
        ends = np.concatenate([high - 1, high], axis=-1).clip(0, values.shape[-1] - 1)
        pair, at = (np.take_along_axis(x, ends, -1) for x in (values, middles))
        along = ((self.number - at[..., 0]) / np.maximum(np.diff(at)[..., 0], 1e-300)).clip(0, 1)
        return pair[..., 1] if whole else pair[..., 0] + along * np.diff(pair)[..., 0]


def read_indicators(texts: Sequence[object]) -> list[Indicator]:
    return list({str(x): x for x in map(Indicator.parse, texts or ["mean"])}.values())


def direct_estimates(
    indicator: Indicator,
    values: np.ndarray,
    weights: np.ndarray,
    cell: np.ndarray,
    cells: int,
    whole: bool,
) -> np.ndarray:
    """(estimate and standard error, cell), from each cell's own records.

    The errors are for records that were drawn one by one, with replacement: by linearisation, or
    else by the bootstrap.
    """
    sizes, found = np.bincount(cell, minlength=cells), np.full((2, cells), np.nan)
    enough = sizes >= FEWEST_RECORDS
    if indicator.is_additive:
        shares, each = weights / np.bincount(cell, weights)[cell], indicator.of_each(values)
        means = np.bincount(cell, shares * each, cells)
        squares = np.bincount(cell, (shares * (each - means[cell])) ** 2, cells)
        return np.where(enough, [means, np.sqrt(squares * sizes / (sizes - 1).clip(1))], np.nan)
    rng = np.random.default_rng(0)
    for at, rows in enumerate(np.split(np.lexsort((values, cell)), sizes.cumsum()[:-1])):
        if enough[at]:
            again = rows[np.sort(rng.integers(len(rows), size=(_REPLICATES, len(rows))))]
            found[0, at] = indicator.of(values[rows], weights[rows], whole)
            found[1, at] = indicator.of(values[again], weights[again], whole).std(ddof=1)
    return found
