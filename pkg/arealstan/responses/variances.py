"""Sampling variances as estimates. docs/surveys.md has the model.

Its factor k + 1 allows for survey formulas measuring a few records around their own mean. If a
standard error is already sd / sqrt(n), the result is a little cautious.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.special import betaln

from arealstan.areas.joined import Joined
from arealstan.errors import InputError
from arealstan.options import Response

_LEAST_FREEDOM = 5
_SLOPE_PRIOR, _LOG_FREEDOM_PRIOR = (-1.0, 0.5), (np.log(10), 1.2)
"""Means and sds: of the power of the sample size, and of the log of `prior_freedom`."""


@dataclass(frozen=True, eq=False)
class Variances:
    """On the model's scale, one an area."""

    squares: np.ndarray
    """Each is the true variance times a chi-square on `freedom`."""
    freedom: np.ndarray
    expected: np.ndarray
    """The mean of the true variances at that sample size; 0 for an exact estimate."""
    prior_freedom: float
    """Two less than twice the shape of their inverse gamma."""

    @property
    def smoothed(self) -> np.ndarray:
        """The posterior mean of each true variance."""
        pooled = self.prior_freedom * self.expected + self.squares
        return pooled / (self.prior_freedom + self.freedom)

    @classmethod
    def fitted(cls, squares: np.ndarray, freedom: np.ndarray, sizes: np.ndarray) -> "Variances":
        """At the posterior mode of the regression. A square of 0 or NaN is passed over."""
        used = (squares > 0) & (freedom > 0)
        if used.sum() < 2 or freedom[used].sum() < _LEAST_FREEDOM:
            raise InputError(
                "Too few areas have two or more records and a standard error above 0, so the "
                "sampling variances cannot be estimated."
            )
        x = np.log(sizes) - np.log(sizes[used]).mean()
        half, logs = freedom[used] / 2, np.log(squares[used])

        def cost(point: np.ndarray) -> float:
            shape, ratio = 1 + np.exp(point[2]) / 2, logs - point[0] - point[1] * x[used] - point[2]
            beta_prime = (
                half * ratio - (half + shape) * np.logaddexp(0, ratio) - betaln(half, shape)
            )
            means, sds = np.transpose([_SLOPE_PRIOR, _LOG_FREEDOM_PRIOR])
            return float(np.sum(((point[1:] - means) / sds) ** 2) / 2 - beta_prime.sum()) / len(
                logs
            )

        start = [np.median(logs - np.log(2 * half)), _SLOPE_PRIOR[0], _LOG_FREEDOM_PRIOR[0]]
        level, slope, log_freedom = optimize.minimize(cost, start, jac="3-point", tol=1e-8).x
        return cls(
            np.where(used, squares, 0),
            np.where(used, freedom, 0),
            np.exp(level + slope * x),
            float(np.exp(log_freedom)),
        )


def read_sizes(
    areas: Joined, response: Response, seen: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each area's sample size and degrees of freedom; NaN where it has no estimate."""
    assert response.sample_size is not None
    sizes = np.where(seen, areas.numbers(response.sample_size), np.nan)
    areas.refuse(
        seen & ~(sizes >= 1),
        f"The sample size '{response.sample_size}' is missing or below 1",
        "it is the number of records behind each estimate",
    )
    if response.df is None:
        return sizes, sizes - 1
    freedom = np.where(seen, areas.numbers(response.df), np.nan)
    areas.refuse(seen & ~(freedom >= 0), f"'{response.df}' is missing or negative")
    areas.refuse(freedom > sizes, f"'{response.df}' is above the sample size")
    return sizes, freedom
