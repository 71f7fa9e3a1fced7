"""A Box-Cox power, or a logarithm's shift, learned from the records.

It is the one under which a regression with an intercept for each area fits best, by restricted
maximum likelihood. The fit then takes it as known.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from arealstan.formula.transforms import Transform

_POWERS, _SHIFTS = (0.0, 2.0), (-8.0, 3.0)
"""A shift is measured by the log of the least shifted value, over the response's sd."""
_HALF_CHI_SQUARE = 1.92


@dataclass(frozen=True)
class Unsettled:
    """A left side with a number to learn."""

    inner: str
    what: str
    """power or shift."""

    @classmethod
    def find(cls, left: str, columns: Collection[str]) -> "Unsettled | None":
        if found := re.fullmatch(r"boxcox\s*\(((?:[^,`]|`[^`]*`)+)\)", left):
            return cls(found[1].strip(), "power")
        found = re.fullmatch(r"log\s*\((.+)\+\s*shift\s*\)", left)
        return cls(found[1].strip(), "shift") if found and "shift" not in columns else None

    def at(self, number: float) -> str:
        if self.what == "power":
            return f"boxcox({self.inner}, {number:.10g})"
        return f"log({self.inner} {'-' if number < 0 else '+'} {abs(number):.10g})"

    def learn(
        self, raw: np.ndarray, X: np.ndarray, area: np.ndarray, weights: np.ndarray
    ) -> tuple[str, str]:
        """The settled left side, and a note."""
        values = Transform.parse(self.inner).apply(raw)[0]
        deviance, is_power = _deviance(X, area, weights), self.what == "power"

        def number(x: float) -> float:
            return x if is_power else float(values.std() * np.exp(x) - values.min())

        def misfit(x: float) -> float:
            y, slopes = Transform.parse(self.at(number(x))).apply(raw)
            return deviance(y / np.exp(np.average(np.log(slopes), weights=weights)))

        ends = _POWERS if is_power else _SHIFTS
        best = minimize_scalar(misfit, bounds=ends, options={"xatol": 2e-5})

        def excess(x: float) -> float:
            return (misfit(x) - best.fun) / 2 - _HALF_CHI_SQUARE

        low, high = (
            number(brentq(excess, best.x, x, xtol=1e-3) if excess(x) > 0 else x) for x in ends
        )
        found = round(best.x, 4) if is_power else float(f"{number(best.x):.7g}")
        note = (
            f"The {self.what} was learned from the records as {found:.4g} (95% interval "
            f"{low:.3g} to {high:.3g}), and is then taken as known."
        )
        return self.at(found), note


def _deviance(
    X: np.ndarray, area: np.ndarray, weights: np.ndarray
) -> Callable[[np.ndarray], float]:
    """Minus twice the restricted log likelihood, at its best variances and up to a constant."""
    X = X / np.linalg.norm(X, axis=0)
    sizes, gram = np.bincount(area, weights), X.T @ (weights[:, None] * X)
    sums = np.column_stack([np.bincount(area, weights * x) for x in X.T])

    def of(y: np.ndarray) -> float:
        cross, own = X.T @ (weights * y), np.bincount(area, weights * y)
        whole = np.block([[gram, cross[:, None]], [cross, weights @ y**2]])
        totals = np.column_stack([sums, own])

        def at_ratio(log_ratio: float) -> float:
            shrink = 1 / (np.exp(-log_ratio) + sizes)
            logs = 2 * np.log(
                np.linalg.cholesky(whole - totals.T @ (shrink[:, None] * totals)).diagonal()
            )
            spread = np.log1p(np.exp(log_ratio) * sizes).sum()
            return float((weights.sum() - len(cross)) * logs[-1] + logs[:-1].sum() + spread)

        return float(minimize_scalar(at_ratio, bounds=(-15, 8), options={"xatol": 1e-6}).fun)

    return of
