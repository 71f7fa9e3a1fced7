"""A field in space and time, worked out as one field in space for each of several time shapes.

The covariance is a product, of one between periods and one between areas. So an area's series is a
sum of shapes, whose amounts are independent spatial fields. The shapes are chosen so that the data,
too, nearly separate them. What links are left lie within an area, and expectation propagation takes
them in. The means are then exact, and a simulation finds what the variances miss.

Arrays here are shaped (area, layer or shape, column). A layer is one period of one stratum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab

from arealstan.algebra.threads import in_threads, once, stop_if_unwanted
from arealstan.hyperparameters import Values
from arealstan.structures.products import Separable
from arealstan.structures.solvers.base import Conditioned, Detail, Moments, Solver, Tangent

T = TypeVar("T")
_LEAST_PRECISION, _NO_PRECISION = 1e-6, 1e-14
"""In units of the design's scale."""
_FIRST_CAVITY = 0.2
"""A guess at the share of a field's variance that an area's neighbours leave."""
_SWEEPS = {Detail.SEARCH: 1, Detail.HYPERPARAMETERS: 1, Detail.AREAS: 2}
_FINE, _ROUGH, _MOST_STEPS = 1e-5, 2e-3, 300
"""Tolerances. The rough one serves for draws, which err by its square."""
_DENSITY_ERROR = 0.05
"""A density's tolerance times the root of the cells. Its gradient errs by a few times this."""
_DRAWS_AT_ONCE, _LEAST_CELLS_AT_ONCE = 16, 200_000
_LEAST_AREAS_FOR_THREADS = 1_500
_LEAST_TRIALS, _MOST_TRIALS, _SD_ERROR = 64, 1024, 0.01


@dataclass(frozen=True, eq=False)
class Kronecker:
    """It takes each row's independent effect in, as well as the areas'."""

    separable: Separable
    space: Solver
    """For the blocks over areas that are not independent."""
    error_correlation: np.ndarray | None
    unit: float
    """The typical size of an effect."""

    @property
    def has_tangent(self) -> bool:
        return all(block.structure.is_fixed for block in self.separable.space)

    def variances(self, values: Values) -> tuple[float, float]:
        """Of the field, and of the effect that each area has alone."""
        space = self.separable.space
        field, own = ([x for x in space if x.is_row_wise == side] for side in (False, True))
        own_variance = sum(float(x.sd(values)) ** 2 for x in own)
        return float(field[0].sd(values)) ** 2 if field else 0.0, own_variance

    def focus(self, values: Values, precisions: np.ndarray) -> None:
        self.space.focus(values, precisions.reshape(self.separable.count, -1).mean(axis=0))


class SeriesGivenData(Conditioned):
    def __init__(
        self,
        solver: Kronecker,
        values: Values,
        precisions: np.ndarray,
        own_variances: np.ndarray | float,
        detail: Detail,
    ) -> None:
        separable, correlation, unit = solver.separable, solver.error_correlation, solver.unit
        self._in_space = lambda sites: solver.space.given(values, sites, detail)
        self._count, self._unit = separable.count, unit
        self._weights = np.sqrt(precisions).reshape(self._count, -1).T
        self._error_correlation = self._errors = np.eye(self._count)
        if correlation is not None:
            seen = self._weights > 0
            self._error_correlation = correlation
            self._errors = np.where(seen[:, :, None] & seen[:, None, :], correlation, self._errors)
        self._apart: np.ndarray | float = 0.0
        if np.any(own_variances):
            self._apart = self._by_area(np.asarray(own_variances)) * np.eye(self._count)
        self._solver = solver
        self._field_variance, self._own = solver.variances(values)

        self._shapes = root = np.linalg.cholesky(separable.covariance(values))
        self._take(np.full(self._weights.shape, _FIRST_CAVITY * self._field_variance))
        self._shapes = root @ np.linalg.eigh(root.T @ self._surprise.mean(axis=0) @ root)[1]
        for _ in range(_SWEEPS[detail]):
            seen = np.einsum("tk,atk->ak", self._shapes, self._surprise @ self._shapes)
            self._sites = np.maximum(seen / (1 - self._cavity * seen), _LEAST_PRECISION / unit**2)
            self._fields, cavities = zip(*self._for_shapes(self._field_of), strict=True)
            self._take(np.column_stack(cavities))
        self._reach = (self._cavity + 1 / self._sites)[..., None]
        for_density = min(_ROUGH, _DENSITY_ERROR / np.sqrt(len(precisions)))
        self._tolerance = _FINE if detail is Detail.AREAS else for_density
        self._last: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def _field_of(self, shape: int) -> tuple[Conditioned, np.ndarray]:
        field = self._in_space(np.ascontiguousarray(self._sites[:, shape]))
        return field, field.left_out(np.zeros((len(self._sites), 1)))[1]

    def _take(self, cavity: np.ndarray) -> None:
        """From the variance of each shape's amount, given the other areas."""
        self._cavity = cavity
        self._spread = (self._shapes * (cavity + self._own)[:, None]) @ self._shapes.T + self._apart
        weights = self._weights[:, :, None] * self._weights[:, None]
        self._whole = weights * self._spread + self._errors
        self._surprise = weights * np.linalg.inv(self._whole)
        """The precision of an area's data, given the other areas'."""

    def _by_area(self, columns: np.ndarray) -> np.ndarray:
        return columns.reshape(self._count, len(self._weights), -1).swapaxes(0, 1)

    @staticmethod
    def _by_cell(values: np.ndarray) -> np.ndarray:
        return values.swapaxes(0, 1).reshape(-1, *values.shape[2:])

    def _from_others(self, sites: np.ndarray) -> np.ndarray:
        """In place."""

        def replace(shape: int) -> None:
            sites[:, shape] = self._fields[shape].left_out(sites[:, shape])[0]

        self._for_shapes(replace)
        return sites

    def _for_shapes(self, work: Callable[[int], T]) -> list[T]:
        """The search for the mode goes point by point, so its second core is used here."""
        shapes = range(self._count)
        is_large = len(self._weights) >= _LEAST_AREAS_FOR_THREADS
        return in_threads(work, shapes) if is_large else list(map(work, shapes))

    @once
    def _pull(self) -> np.ndarray:
        """From an area's data to its sites' means."""
        return self._reach * (self._shapes.T @ self._surprise)

    @once
    def _leak(self) -> np.ndarray:
        """From its cavity's means, in `_units`, to the same. It is 0 where the shapes separate."""
        return (np.eye(self._count) - self._pull @ self._shapes) * self._units.mT

    @once
    def _units(self) -> np.ndarray:
        return np.sqrt(self._cavity + self._own + 1e-100)[..., None]

    def _cavity_means(self, data: np.ndarray, tolerance: float) -> np.ndarray:
        def heard(matrices: np.ndarray, values: np.ndarray) -> np.ndarray:
            stop_if_unwanted()
            # Stored shape by shape, as the fields take them.
            sites = np.empty(data.swapaxes(0, 1).shape).swapaxes(0, 1)
            found = self._from_others(np.matmul(matrices, values, out=sites))
            return np.divide(found, self._units, out=found).swapaxes(0, 1)

        first = heard(self._pull, data)
        first /= (norms := np.sqrt(np.einsum("kac,kac->c", first, first)) + 1e-30)

        def less_echo(flat: np.ndarray) -> np.ndarray:
            echo = heard(self._leak, flat.reshape(first.shape).swapaxes(0, 1)).ravel()
            return np.subtract(flat, echo, out=echo)

        operator = LinearOperator((first.size,) * 2, less_echo, dtype=float)
        found, fault = bicgstab(operator, first.ravel(), rtol=tolerance, maxiter=_MOST_STEPS)
        if fault:
            raise np.linalg.LinAlgError("The areas' series do not settle.")
        return self._units * found.reshape(first.shape).swapaxes(0, 1) * norms

    def _solved(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cavities' means, and what they leave of each area's data."""
        if self._last is None or self._last[0] is not columns:
            data = self._by_area(columns)
            cavity = self._cavity_means(data, self._tolerance)
            self._last = columns, cavity, data - self._shapes @ cavity
        return self._last[1:]

    def _scores(self, columns: np.ndarray) -> np.ndarray:
        return self._surprise @ self._solved(columns)[1]

    def whiten(self, columns: np.ndarray) -> tuple[np.ndarray, float]:
        cavity, surprises = self._solved(columns)
        gaps = self._pull @ surprises
        sites = (cavity + gaps).swapaxes(0, 1)
        grams, logs = zip(
            *self._for_shapes(lambda x: self._fields[x].whiten(sites[x])), strict=True
        )
        # Each area's own density stands in for that of its sites.
        gram = np.tensordot(surprises, self._surprise @ surprises, ((0, 1), (0, 1)))
        gram -= np.tensordot(gaps, gaps / self._reach, ((0, 1), (0, 1)))
        log = np.linalg.slogdet(self._whole)[1].sum() - np.log1p(self._cavity * self._sites).sum()
        return gram + np.sum(grams, axis=0), float(log + sum(logs))

    def tangent(self, columns: np.ndarray, turn: np.ndarray) -> Tangent:
        """Each area's density given the others is all that the hyperparameters enter."""
        shapes, over = self._shapes, ((0, 2), (0, 2))
        cavity, scores = self._solved(columns)[0] @ turn, self._scores(columns) @ turn
        by_own = np.tensordot(scores, scores, over) - self._surprise.sum(axis=0)
        amounts = cavity + self._cavity[..., None] * (shapes.T @ scores)
        unexplained = np.einsum(
            "ak,tk,ats->ks", self._cavity, shapes, self._surprise, optimize=True
        )
        by_field = (np.tensordot(amounts, scores, over) - unexplained).T @ np.linalg.inv(shapes)
        weights = np.array([by_field / (self._field_variance or np.inf), by_own]) / 2

        def log_density(values: Values) -> float:
            between = self._solver.separable.covariance(values)
            return float(np.dot(self._solver.variances(values), np.tensordot(weights, between)))

        return log_density

    @once
    def _gain(self) -> np.ndarray:
        return self._spread @ self._surprise

    @once
    def variances(self) -> np.ndarray:
        """Of each cell's eps, given all the data."""
        return self.variances_of(np.eye(self._count))

    def variances_of(self, sums: np.ndarray) -> np.ndarray:
        """Likewise, of weighted sums of each area's layers. A row of `sums` stands as a layer."""
        spread = sums @ self._spread
        left = (spread * sums).sum(axis=2) - (spread @ self._surprise * spread).sum(axis=2)
        return self._by_cell(np.maximum(left, 0))

    def means(self, columns: np.ndarray) -> np.ndarray:
        surprises = self._solved(columns)[1]
        return columns - self._by_cell(surprises - self._gain @ surprises)

    def surprises(self, columns: np.ndarray) -> Moments:
        """If errors correlate, these are what predict a cell's data with its error's variance."""
        precisions = self._by_cell(self._weights) ** 2
        seen, diagonal = precisions > 0, self._by_cell(np.einsum("att->at", self._surprise))
        diagonal, precisions = (np.where(seen, x, 1) for x in (diagonal, precisions))
        found, variances = (
            self._by_cell(self._scores(columns)) / diagonal[:, None],
            1 / diagonal - 1 / precisions,
        )
        if not seen.all():
            found[~seen] = (columns - self.means(columns))[~seen]
            variances[~seen] = self.variances[~seen]
        return found, variances

    @once
    def _unseen(self) -> Conditioned:
        return self._in_space(np.full(len(self._weights), _NO_PRECISION / self._unit**2))

    @once
    def _local_root(self) -> np.ndarray:
        """From standard normals to an area's own part, and then to its errors."""
        weights = np.where(self._weights > 0, self._weights, np.inf)[..., None]
        errors = np.linalg.cholesky(self._error_correlation) / weights
        own = np.sqrt(self._own) * self._shapes
        if np.any(self._apart):
            least = _NO_PRECISION * self._unit**2 * np.eye(self._count)
            own = np.linalg.cholesky(own @ own.T + self._apart + least)
        return np.concatenate(np.broadcast_arrays(own, errors), 2)

    def _made_up(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The shapes' amounts in a field, and the standard normals for `_local_root`."""
        areas, layers = self._weights.shape
        amounts = self._unseen.deviations(rng, layers * count).reshape(areas, layers, count)
        return amounts, rng.standard_normal((areas, 2 * layers, count))

    def _misses(
        self, amounts: np.ndarray, white: np.ndarray, *others: np.ndarray
    ) -> list[np.ndarray]:
        """A made-up field, less its prediction from made-up data; and from `others`' cavities."""
        data = self._shapes @ amounts + self._local_root @ white
        errors = self._local_root[..., self._count :] @ white[:, self._count :]
        surprises = [data - self._shapes @ x for x in (self._cavity_means(data, _ROUGH), *others)]
        return [x - self._gain @ x - errors for x in surprises]

    def _simulate(
        self, work: Callable[..., np.ndarray], rng: np.random.Generator, count: int
    ) -> np.ndarray:
        """In batches that are small enough for the processor's cache."""
        most = max(_DRAWS_AT_ONCE, _LEAST_CELLS_AT_ONCE // self._weights.size)
        counts = [min(most, count - done) for done in range(0, count, most)]
        batches = list(zip(rng.spawn(len(counts)), counts, strict=True))
        return np.hstack(in_threads(lambda batch: work(*self._made_up(*batch)), batches))

    def deviations(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """The error of predicting a made-up field from made-up data has the same distribution."""
        return self._simulate(lambda *made: self._by_cell(*self._misses(*made)), rng, count)

    def missed_variances(self, sums: np.ndarray | None = None) -> np.ndarray:
        """What `variances_of` lacks. It matters inside a region with poor data in some periods.

        Each field is predicted twice: rightly, and from sites with independent errors, for which
        `variances` is exact. The two share their random numbers, so their difference is steady.
        """
        sums = np.eye(self._count) if sums is None else sums
        roots, variances = np.sqrt(self._sites)[..., None], self.variances_of(sums)
        left, _, right = np.linalg.svd(roots * self._pull @ self._local_root, full_matrices=False)
        site_root = left @ right / roots

        def excess(amounts: np.ndarray, white: np.ndarray) -> np.ndarray:
            cavity = self._from_others(amounts + site_root @ white)
            right, rough = (sums @ x for x in self._misses(amounts, white, cavity))
            return self._by_cell(right**2 - rough**2)

        rng, (total, squares) = np.random.default_rng(0), np.zeros((2, len(variances)))
        for trials in range(_LEAST_TRIALS, _MOST_TRIALS + 1, _LEAST_TRIALS):
            found = self._simulate(excess, rng, _LEAST_TRIALS)
            total, squares = total + found.sum(axis=1), squares + (found**2).sum(axis=1)
            if (np.sqrt(squares) / trials <= 2 * _SD_ERROR * variances).all():
                break
        return np.maximum(total / trials, -variances / 2)
