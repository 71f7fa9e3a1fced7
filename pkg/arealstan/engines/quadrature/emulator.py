"""Where each value of the log density is dear, a Gaussian process learns it from a few dozen.

Each round works it out where the process is least sure, among the points that matter. That tests
the process too. Once it is sure enough, the grid is laid over it instead. Points here are scores.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.optimize import minimize
from scipy.special import softmax

from arealstan.engines.quadrature import adaptive
from arealstan.engines.quadrature.grid import Grid
from arealstan.engines.quadrature.scores import Scores

_MOST_ERROR = 0.15
"""Of the log density, as a root mean square over the posterior."""
_HOPELESS = (np.inf, 3.0, 1.5, 1.0, 0.7, 0.5, 0.4, 0.33, 0.27, 0.22, 0.0)
"""An error beyond this, after so many rounds, would take longer to mend than a plain grid does."""
_CANDIDATES, _FINAL_POINTS = 300, 2000
_LENGTH, _WIDEST = 1.5, 0.5
"""Coordinates are logarithms, and over this length the curvature may change wholly."""
_DEEPEST = 60


class _Process:
    """A quadratic whose coefficients drift: all together, and each axis's own along that axis."""

    def __init__(self, scores: Scores) -> None:
        sds, self._top = np.minimum(scores.sds, _WIDEST), scores.mode.height
        self._precision, self._lengths = np.linalg.inv(scores.mode.covariance), _LENGTH / sds
        self._log_sizes = self._usual = np.log([0.1, 0.03, 0.03, *(0.1 * sds)])
        self.points, self.heights = np.empty((0, len(sds))), np.empty(0)
        self.learn(scores.walked, scores.walked_heights)

    def _quadratic(self, points: np.ndarray) -> np.ndarray:
        return self._top - np.einsum("pk,pk->p", points @ self._precision, points) / 2

    def _kernels(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """(kernel, ...), for points that broadcast against each other."""
        inner = np.einsum("...k,...k->...", a @ self._precision, b)
        gaps = [((a[..., k] - b[..., k]) / length) ** 2 for k, length in enumerate(self._lengths)]
        own = [(a[..., k] * b[..., k]) ** 2 / (1 + gap) for k, gap in enumerate(gaps)]
        return np.array([1 + inner, inner**2, inner**2 / (1 + sum(gaps)), *own])

    def _covariance(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.tensordot(np.exp(2 * self._log_sizes), self._kernels(a, b), 1)

    def _falls(self, heights: np.ndarray) -> np.ndarray:
        return np.minimum(self.heights.max() - heights, _DEEPEST)

    def _noise(self, falls: np.ndarray) -> np.ndarray:
        """Far below the top a density may be a cliff, and need be followed only roughly."""
        bulk = len(self._lengths) / 2 + 2 * np.sqrt(len(self._lengths))
        return 0.015 + 0.003 * falls.clip(0) + 0.01 * (falls - bulk).clip(0) ** 2

    def learn(self, points: np.ndarray, heights: np.ndarray) -> None:
        self.points, self.heights = (
            np.vstack([self.points, points]),
            np.append(self.heights, heights),
        )
        falls, kernels = self._falls(self.heights), self._kernels(self.points[:, None], self.points)
        gaps = self.heights.max() - falls - self._quadratic(self.points)
        noise = np.diag(self._noise(falls) ** 2)

        def misfit(log_sizes: np.ndarray) -> tuple[float, np.ndarray]:
            variances, unusual = np.exp(2 * log_sizes), log_sizes - self._usual
            factor = cho_factor(np.tensordot(variances, kernels, 1) + noise)
            inverse = cho_solve(factor, np.eye(len(gaps)))
            pulls = inverse @ gaps
            slopes = variances * np.tensordot(kernels, inverse - np.outer(pulls, pulls))
            total = pulls @ gaps / 2 + np.log(factor[0].diagonal()).sum()
            return total + unusual @ unusual / 2, slopes + unusual

        bounds = self._usual[:, None] + [-5, 4]
        self._log_sizes = minimize(misfit, self._log_sizes, jac=True, bounds=bounds, tol=1e-4).x
        self._root = np.linalg.cholesky(self._covariance(self.points[:, None], self.points) + noise)
        self._pulls = cho_solve((self._root, True), gaps)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        learned = self._covariance(points[:, None], self.points) @ self._pulls
        return np.minimum(self._quadratic(points) + learned, self.heights.max() + 1)

    def _explained(self, points: np.ndarray) -> np.ndarray:
        known = self._covariance(self.points[:, None], points)
        return solve_triangular(self._root, known, lower=True)

    def sds(self, points: np.ndarray) -> np.ndarray:
        variances = self._covariance(points, points) - (self._explained(points) ** 2).sum(axis=0)
        return np.sqrt(variances.clip(0))

    def surprise(self, points: np.ndarray, heights: np.ndarray) -> float:
        """Its errors at new points, over those that it expected."""
        true, expected = self._falls(heights), self._falls(self(points))
        allowed = np.hypot(self.sds(points), self._noise(np.minimum(true, expected)))
        return float(np.sqrt(np.mean(((true - expected) / allowed) ** 2)))

    def least_known(self, points: np.ndarray, count: int) -> np.ndarray:
        """Each is picked for its height and its doubt, given those picked before it."""
        falls, explained = self._falls(self(points)), self._explained(points)
        variances, picked = self.sds(points) ** 2, []
        for _ in range(count):
            sds = np.sqrt(variances.clip(1e-12))
            least_falls = (falls - sds).clip(0)
            picked.append(at := np.argmax(np.log(sds) - least_falls / 2))
            row = self._covariance(points, points[at]) - explained[:, at] @ explained
            row /= np.hypot(sds[at], self._noise(least_falls[at]))
            explained, variances = np.vstack([explained, row]), variances - row**2
            variances[at] = 0
        return points[picked]


def integrate(scores: Scores) -> Grid | None:
    """None if the process does not learn the density well enough."""
    process, overconfidence, walked = _Process(scores), np.inf, len(scores.walked)
    for hopeless in _HOPELESS:
        grid = adaptive.integrate(process, [scores.mode], _CANDIDATES)
        sds = process.sds(grid.points)
        # Where the process is unsure, the density may be higher than it says.
        masses = grid.weights, grid.weights * np.exp(np.minimum(sds, 5))
        usual, error = (overconfidence * np.sqrt(x @ sds**2 / x.sum()) for x in masses)
        if grid.problems or (error > _MOST_ERROR and usual > hopeless):
            break
        if error <= _MOST_ERROR:
            grid = adaptive.integrate(process, [scores.mode], _FINAL_POINTS)
            weights = softmax(process.heights[walked:] / 2)
            return replace(
                grid, tried=replace(grid, points=process.points[walked:], weights=weights)
            )
        points = process.least_known(grid.points, 2 * len(scores.sds) + 2)
        heights = scores.log_density(points)
        overconfidence = max(process.surprise(points, heights), 1)
        process.learn(points, heights)
    return None
