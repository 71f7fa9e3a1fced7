"""The model at one value of the scales, with every likelihood a normal curve. It is Gaussian."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from arealstan.algebra.threads import once
from arealstan.engines.quadrature.effects.base import Detail, Effect, Scales
from arealstan.engines.quadrature.effects.series import SeriesGivenData
from arealstan.models.design import Design
from arealstan.models.guesses import guesses
from arealstan.models.priors import Prior, coefficient_prior

_LEAST_NOISE = 1e-4
"""In units of the design's scale. With none, exact data would have infinite weight."""
_HOLD = 0.003
"""In rough posterior sds of a coefficient."""
_MOST_LEVERAGE = {True: 1 - 1e-12, False: 0.98}
"""Whether the effect is exact decides how near 1 a leverage can be believed."""


@dataclass(frozen=True, eq=False)
class Normal:
    """One normal curve an area."""

    mean: np.ndarray
    variance: np.ndarray
    """Infinite for a curve that says nothing."""

    def log_density(self, values: np.ndarray) -> np.ndarray:
        return -0.5 * (
            np.log(2 * np.pi * self.variance) + (values - self.mean) ** 2 / self.variance
        )


class Regression:
    """beta = centre + root b, in which b is near standard normal and rounding is harmless."""

    def __init__(self, design: Design, priors: Mapping[str, Prior]) -> None:
        prior, X = coefficient_prior(priors, design), design.X.to_numpy()
        rough = guesses(design, prior["beta_mean"], prior["beta_precision"])
        self.rough = Normal(rough["guess"], rough["guess_se"] ** 2)
        self.centre, self.root = rough["beta_guess"], rough["beta_guess_root"]
        self.offset, self.columns = X @ self.centre, X @ self.root
        self.prior_precision = self.root.T @ prior["beta_precision"] @ self.root
        self.prior_pull = self.prior_precision @ np.linalg.solve(
            self.root, prior["beta_mean"] - self.centre
        )
        self.prior_misfit = 0.0
        """Minus twice the log prior at b = 0, up to a constant."""
        self.least_noise = (_LEAST_NOISE * design.scale) ** 2
        self.variance = 0.0 if design.finite_sd is None else design.finite_sd**2
        """What the regression adds to each area's own."""

    def holding(self, columns: np.ndarray, values: np.ndarray) -> "Regression":
        """With some coefficients held at these values, by a very narrow prior."""
        held, widths = copy.copy(self), _HOLD * np.linalg.norm(self.root[columns], axis=1)
        rows, gaps = self.root[columns] / widths[:, None], (values - self.centre[columns]) / widths
        held.prior_precision = self.prior_precision + rows.T @ rows
        held.prior_pull, held.prior_misfit = self.prior_pull + gaps @ rows, float(gaps @ gaps)
        return held

    def adding(
        self, offset: np.ndarray | float, variance: np.ndarray | float, moves: np.ndarray
    ) -> "Regression":
        """`moves` are more columns, whose coefficients are standard normal and no part of beta."""
        wider, count = copy.copy(self), moves.shape[1]
        wider.offset, wider.variance = self.offset + offset, self.variance + variance
        wider.columns = np.hstack([self.columns, moves])
        wider.root = np.pad(self.root, ((0, 0), (0, count)))
        wider.prior_precision = linalg.block_diag(self.prior_precision, np.eye(count))
        wider.prior_pull = np.pad(self.prior_pull, (0, count))
        return wider


class Linear:
    def __init__(
        self, regression: Regression, effect: Effect, scales: Scales, sites: Normal, detail: Detail
    ) -> None:
        self.regression, self.sites, self._is_exact = regression, sites, effect.is_exact
        self.own_variance = np.maximum(
            self._own_sd(scales) ** 2 + regression.variance,
            regression.least_noise - sites.variance,
        )
        self.precisions = 1 / (sites.variance + self.own_variance)
        self._data = np.column_stack([regression.columns, sites.mean - regression.offset])
        self.field = effect.given(scales, self.precisions, detail)

        gram, log_determinant = self.field.whiten(self._data)
        root = np.linalg.cholesky(gram[:-1, :-1] + regression.prior_precision)
        self.b_root = np.linalg.inv(root).T
        white = self.b_root.T @ (gram[:-1, -1] + regression.prior_pull)
        self.b = self.b_root @ white
        log_determinant += 2 * np.log(root.diagonal()).sum()
        log_determinant -= np.log(self.precisions[self.precisions > 0]).sum()
        misfit = gram[-1, -1] + regression.prior_misfit - white @ white
        self.log_evidence = -0.5 * float(log_determinant + misfit)
        """The log density of the sites' means, up to a constant."""
        if not math.isfinite(self.log_evidence):
            raise np.linalg.LinAlgError("These scales are too extreme to compute with.")

    @staticmethod
    def _own_sd(scales: Scales) -> np.ndarray | float:
        return scales.get("sigma_mu", 0.0)

    @once
    def _left_out(self) -> tuple[np.ndarray, np.ndarray]:
        return self.field.left_out(self._data)

    def _parts(self, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(area, draw), for columns of b: X beta, and the mean of eps given the other areas."""
        predicted, regression = self._left_out[0], self.regression
        fitted = regression.offset[:, None] + regression.columns @ b
        return fitted, predicted[:, -1:] - predicted[:, :-1] @ b

    @property
    def _spread(self) -> np.ndarray:
        """The variance of mu, given beta and the other areas."""
        return self._left_out[1] + self.own_variance

    @once
    def _surprise_precision(self) -> np.ndarray:
        """Of a site's mean, likewise."""
        return 1 / (self._spread + self.sites.variance)

    def given_beta(self, b: np.ndarray) -> dict[str, Normal]:
        """Means shaped (area, draw), and variances (area, 1). A cavity leaves its own area out."""
        (fitted, eps), spread = self._parts(b), self._spread[:, None]
        precision, field = self._surprise_precision[:, None], self._left_out[1][:, None]
        pull = precision * (self.sites.mean[:, None] - fitted - eps)
        noise = self.sites.variance[:, None]
        # Written so that an exact response leaves exactly no variance.
        left = spread * np.where(np.isinf(noise), 1, 1 - spread / (spread + noise))
        return {
            "cavity": Normal(fitted + eps, spread),
            "eps": Normal(eps + field * pull, field * (1 - field * precision)),
            "effect": Normal(eps + spread * pull, left),
            "mu": Normal(fitted + eps + spread * pull, left),
        }

    @once
    def marginals(self) -> dict[str, Normal]:
        """The same with beta integrated out, one value an area."""
        centre = self.given_beta(self.b[:, None])
        found = {}
        for name, slopes in self.slopes.items():
            variance = centre[name].variance[:, 0] + np.einsum("ap,ap->a", slopes, slopes)
            found[name] = Normal(centre[name].mean[:, 0], variance)

        # The cavity must not learn beta from its own area either.
        seen, spread = found["cavity"], self._spread
        leverage = (seen.variance - spread) * self._surprise_precision
        inflation = 1 / (1 - np.minimum(leverage, _MOST_LEVERAGE[self._is_exact]))
        found["cavity"] = Normal(
            seen.mean - (inflation - 1) * (self.sites.mean - seen.mean),
            spread + inflation * (seen.variance - spread),
        )
        return found

    @once
    def slopes(self) -> dict[str, np.ndarray]:
        """(area, coefficient): of each mean of `given_beta`, in standard normals that make b."""
        return self._slopes()

    def _slopes(self) -> dict[str, np.ndarray]:
        eps, precision = -self._left_out[0][:, :-1] @ self.b_root, self._surprise_precision
        fitted = self.regression.columns @ self.b_root
        cavity = fitted + eps
        effect = eps - (self._spread * precision)[:, None] * cavity
        return {
            "cavity": cavity,
            "eps": eps - (self._left_out[1] * precision)[:, None] * cavity,
            "effect": effect,
            "mu": (1 - self._spread * precision)[:, None] * cavity,
        }

    def varying_slopes(self, design: Design) -> Normal:
        """(slope, area), for one unit of each covariate."""
        columns, regression = design.X.columns.get_indexer(design.varying), self.regression
        unit = design.X.iloc[:, columns].std().to_numpy()[:, None]
        means, variances = self.field.slopes(self._data)
        by_b = regression.root[columns, None] - means[..., :-1] / unit[..., None]
        mean = regression.centre[columns, None] + means[..., -1] / unit + by_b @ self.b
        return Normal(mean, variances / unit**2 + ((by_b @ self.b_root) ** 2).sum(axis=2))

    def b_given(self, beta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A column of b for each row of beta. Any part that is not beta's is drawn given that."""
        regression, count = self.regression, beta.shape[1]
        known = np.linalg.solve(regression.root[:, :count], (beta - regression.centre).T)
        inverse = np.linalg.inv(self.b_root)
        precision = inverse.T @ inverse
        root = np.linalg.cholesky(precision[count:, count:])
        pull = np.linalg.solve(root, precision[count:, :count] @ (self.b[:count, None] - known))
        rest = np.linalg.solve(root.T, pull + rng.standard_normal(pull.shape))
        return np.vstack([known, self.b[count:, None] + rest])


class SeriesLinear(Linear):
    """Over time, where errors may correlate: a cell is then not its cavity times its site."""

    field: SeriesGivenData

    @staticmethod
    def _own_sd(scales: Scales) -> float:
        return 0.0

    @once
    def _means(self) -> np.ndarray:
        return self.field.means(self._data)

    def given_beta(self, b: np.ndarray) -> dict[str, Normal]:
        (fitted, left_out), variance = self._parts(b), self.field.variances[:, None]
        effect = Normal(self._means[:, -1:] - self._means[:, :-1] @ b, variance)
        return dict.fromkeys(("eps", "effect"), effect) | {
            "cavity": Normal(fitted + left_out, self._spread[:, None]),
            "mu": Normal(fitted + effect.mean, variance),
        }

    def _slopes(self) -> dict[str, np.ndarray]:
        fitted, effect = self.regression.columns @ self.b_root, -self._means[:, :-1] @ self.b_root
        cavity = fitted - self._left_out[0][:, :-1] @ self.b_root
        return {"cavity": cavity, "eps": effect, "effect": effect, "mu": fitted + effect}
