"""The model at one value of the hyperparameters, with every likelihood a normal curve."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arealstan.algebra.threads import once, stop_if_unwanted
from arealstan.engines.quadrature.plan import Plan
from arealstan.engines.quadrature.regression import Regression
from arealstan.hyperparameters import Values
from arealstan.structures.base import View
from arealstan.structures.solvers.base import Conditioned, Detail, Moments
from arealstan.structures.solvers.kronecker import Kronecker, SeriesGivenData

_MOST_LEVERAGE = {True: 1 - 1e-12, False: 0.98}
"""Whether the solver is exact decides how near 1 a leverage can be believed."""


@dataclass(frozen=True, eq=False)
class Normal:
    """One normal curve a row."""

    mean: np.ndarray
    variance: np.ndarray
    """Infinite for a curve that says nothing."""

    def log_density(self, values: np.ndarray) -> np.ndarray:
        return -0.5 * (
            np.log(2 * np.pi * self.variance) + (values - self.mean) ** 2 / self.variance
        )

    def first(self, count: int) -> "Normal":
        """Copied, so that the rest can be freed."""
        return Normal(self.mean[:count].copy(), self.variance[:count].copy())


class _Quantity(NamedTuple):
    """Normal given b, the dense columns' coefficients, with a mean that is linear in them."""

    mean: np.ndarray
    """At their posterior mean."""
    slopes: np.ndarray
    """(point, column)."""
    variance: np.ndarray | float

    def plus(self, other: "_Quantity") -> "_Quantity":
        """For two that are independent given b."""
        return _Quantity(
            self.mean + other.mean, self.slopes + other.slopes, self.variance + other.variance
        )


class Linear:
    """mu = the dense columns + eps, which the solver has, + what is each row's own."""

    def __init__(
        self, regression: Regression, plan: Plan, values: Values, sites: Normal, detail: Detail
    ) -> None:
        stop_if_unwanted()
        self.regression, self.sites, self._plan, self.values = regression, sites, plan, values
        self.field = self._solve(plan.own_variance(values), detail)
        self._data = np.column_stack([regression.columns, sites.mean - regression.offset])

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
            raise np.linalg.LinAlgError("These hyperparameters are too extreme to compute with.")

    def _weigh(self, own: np.ndarray | float) -> None:
        self.own_variance = np.maximum(own, self.regression.least_noise - self.sites.variance)
        self.precisions = 1 / (self.sites.variance + self.own_variance)

    def _solve(self, own: np.ndarray | float, detail: Detail) -> Conditioned:
        assert not isinstance(self._plan.solver, Kronecker)
        self._weigh(own)
        return self._plan.solver.given(self.values, self.precisions, detail)

    def _of_field(self, means: np.ndarray, variances: np.ndarray | float) -> _Quantity:
        """From the solver's means for each column of the data."""
        return _Quantity(means[:, -1] - means[:, :-1] @ self.b, -means[:, :-1], variances)

    def _marginal(self, quantity: _Quantity) -> Normal:
        spread = quantity.slopes @ self.b_root
        return Normal(quantity.mean, quantity.variance + np.einsum("ap,ap->a", spread, spread))

    @once
    def _fitted(self) -> _Quantity:
        regression = self.regression
        return _Quantity(regression.offset + regression.columns @ self.b, regression.columns, 0.0)

    @once
    def _surprises(self) -> Moments:
        return self.field.surprises(self._data)

    @once
    def _cavity(self) -> _Quantity:
        """mu, given the other rows."""
        surprises, variances = self._surprises
        mean = self.sites.mean - surprises @ np.append(-self.b, 1)
        return _Quantity(mean, surprises[:, :-1], variances + self.own_variance)

    @once
    def _left_out(self) -> _Quantity:
        """eps, likewise."""
        cavity, fitted = self._cavity, self._fitted
        return _Quantity(
            cavity.mean - fitted.mean, cavity.slopes - fitted.slopes, self._surprises[1]
        )

    @once
    def _spread(self) -> np.ndarray:
        """(row, column): the cavity's slopes on coefficients that are standard normal."""
        return self._cavity.slopes @ self.b_root

    @once
    def _from_b(self) -> np.ndarray:
        """The variance that those add."""
        return np.einsum("rc,rc->r", self._spread, self._spread)

    @once
    def _surprise_precision(self) -> np.ndarray:
        """Of a site's mean, given b and the other rows."""
        return 1 / (self._cavity.variance + self.sites.variance)

    def _given_own_row(self, part: _Quantity) -> _Quantity:
        """A part of the cavity, given its own row too."""
        gain, cavity = part.variance * self._surprise_precision, self._cavity
        mean = part.mean + gain * (self.sites.mean - cavity.mean)
        # Written so that an exact response leaves exactly no variance.
        noise = self.sites.variance
        kept = np.where(np.isinf(noise), 1, 1 - part.variance / (cavity.variance + noise))
        return _Quantity(mean, part.slopes - gain[:, None] * cavity.slopes, part.variance * kept)

    @once
    def _eps(self) -> _Quantity:
        return self._given_own_row(self._left_out)

    @once
    def _effect(self) -> _Quantity:
        """mu, less the dense columns."""
        return self._given_own_row(self._left_out._replace(variance=self._cavity.variance))

    @once
    def _mu(self) -> _Quantity:
        return self._fitted.plus(self._effect)

    @once
    def mu(self) -> Normal:
        if self._plan.has_overlap:
            return self._marginal(self._mu)
        cavity, noise = self._cavity, self.sites.variance
        # Written so that an exact response leaves exactly no variance.
        kept = np.multiply(
            noise, self._surprise_precision, out=np.ones(len(noise)), where=noise < np.inf
        )
        mean = self.sites.mean + kept * (cavity.mean - self.sites.mean)
        return Normal(mean, kept * (cavity.variance + kept * self._from_b))

    @once
    def cavity(self) -> Normal:
        """What the other rows say of mu. It must not learn b from its own row either."""
        mean, _, variance = self._cavity
        leverage = self._from_b * self._surprise_precision
        inflation = 1 / (1 - np.minimum(leverage, _MOST_LEVERAGE[self._plan.is_exact]))
        mean = mean - (inflation - 1) * (self.sites.mean - mean)
        return Normal(mean, variance + inflation * self._from_b)

    def tangent(self) -> Callable[[Regression, Values], float]:
        """A cheap function with the log evidence's gradient here, the sites being held still.

        It is given the regression without the terms' columns.
        """
        plan, precision, root, b = self._plan, self._surprise_precision, self.b_root, self.b
        score = precision * (self.sites.mean - self._cavity.mean)
        by_noise = (score**2 + precision**2 * self._from_b - precision) / 2
        # The mean of b and its spread, as columns of data that the solver sees.
        turn = np.block([[-b[:, None], root], [1, np.zeros(len(b))]])
        of_field = self.field.tangent(self._data, turn)
        of_columns = plan.tangent(np.outer(score, b) - (precision[:, None] * self._spread) @ root.T)
        own = slice(len(self.regression.centre))
        products = root[own] @ root[own].T + np.outer(b[own], b[own])

        def log_density(regression: Regression, values: Values) -> float:
            noise = plan.own_variance(values) + plan.unknown_noise(values)
            total = of_field(values) + of_columns(values) + np.sum(by_noise * noise)
            total += score @ regression.offset + regression.prior_pull @ b[own]
            misfit = np.vdot(products, regression.prior_precision) + regression.prior_misfit
            return float(total - misfit / 2)

        return log_density

    def correlations(self) -> np.ndarray:
        """(row, coefficient): covariances of mu with beta, where each of beta has sd 1."""
        axes = self.regression.root @ self.b_root
        return self._mu.slopes @ (self.b_root @ (axes.T / np.linalg.norm(axes, axis=1)))

    def given_b(self, b: np.ndarray) -> dict[str, Normal]:
        """Means shaped (row, draw), and variances (row, 1)."""
        parts = {"cavity": self._cavity, "eps": self._eps, "mu": self._mu}
        return {
            name: Normal(
                x.mean[:, None] + x.slopes @ (b - self.b[:, None]), np.asarray(x.variance)[:, None]
            )
            for name, x in parts.items()
        }

    def _viewed(self, view: View) -> _Quantity:
        slopes, mean = np.zeros((view.points, len(self.b))), np.zeros(view.points)
        if view.beta is not None:
            mean, slopes = view.beta @ self.regression.centre, view.beta @ self.regression.root
        for block, place in self._plan.places.items():
            if block.name in view.blocks:
                slopes[:, place] += view.blocks[block.name] @ self._plan.root(block, self.values)
        found = _Quantity(mean + slopes @ self.b, slopes, 0.0)
        solved = self.field.view(view, self._data)
        return found if solved is None else found.plus(self._of_field(*solved))

    def view(self, view: View) -> Normal:
        return self._marginal(self._viewed(view))

    def area_effects(self) -> tuple[Normal, Normal]:
        """Each row's, and its spatial part."""
        plan, effect = self._plan, self._effect
        if plan.not_effects:
            # Given b, the effect is (1 - own_share) eps and noise; and eps is the sum of these two.
            less, rest = map(self._viewed, plan.not_effects)
            covariance = (self._eps.variance + less.variance - rest.variance) / 2
            change = less.variance - 2 * (1 - self.own_share) * covariance
            effect = effect.plus(_Quantity(-less.mean, -less.slopes, change))
            effect = effect._replace(variance=np.maximum(effect.variance, 0))
        if plan.effect_columns:
            effect = effect.plus(self._viewed(plan.effect_columns))
        spatial = self._viewed(plan.spatial) if plan.spatial else self._eps
        return self._marginal(effect), self._marginal(spatial)

    @once
    def own_share(self) -> np.ndarray:
        """Of what the rest leaves of a site's mean, how much is the row's own effect."""
        return self.own_variance / (self.own_variance + self.sites.variance)

    def draw(self, b: np.ndarray, rng: np.random.Generator, rows: slice) -> Values:
        """(effect, draw), for columns of b: these rows' mu and eps, and each block that is kept."""
        deviations, kept = self.field.draw(rng, b.shape[1], rows)
        eps = self._eps.mean[rows, None] + self._eps.slopes[rows] @ (b - self.b[:, None])
        eps += deviations
        eta = self.regression.offset[rows, None] + self.regression.columns[rows] @ b + eps
        own, share = self.own_variance[rows, None], self.own_share[rows, None]
        scatter = np.sqrt(own * (1 - share)) * rng.standard_normal(eps.shape)
        found = {"eps": eps, "mu": eta + share * (self.sites.mean[rows, None] - eta) + scatter}
        for name, means in self.field.block_means(self._data).items():
            found[name] = means[:, -1:] - means[:, :-1] @ b + kept[name]
        for block, place in self._plan.places.items():
            if block.is_kept:
                found[block.name] = self._plan.root(block, self.values) @ b[place]
        return found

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

    def _solve(self, own: np.ndarray | float, detail: Detail) -> SeriesGivenData:
        assert isinstance(self._plan.solver, Kronecker)
        self._weigh(0.0)
        return SeriesGivenData(self._plan.solver, self.values, self.precisions, own, detail)

    @once
    def _eps(self) -> _Quantity:
        return self._of_field(self.field.means(self._data), self.field.variances)

    @once
    def _effect(self) -> _Quantity:
        return self._eps

    def sums(self, weights: np.ndarray) -> Normal:
        """Of mu, over each area's layers. Each row of weights stands as a layer."""
        mean, slopes, _ = self._mu
        mean, slopes = (weights @ x.reshape(weights.shape[1], -1) for x in (mean, slopes))
        variances = self.field.variances_of(weights)
        return self._marginal(_Quantity(mean.ravel(), slopes.reshape(mean.size, -1), variances))
