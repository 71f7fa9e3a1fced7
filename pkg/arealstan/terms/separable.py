"""The area effect, through periods and strata: its covariance times one between those.

See docs/time.md and rates.md.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property, partial
from itertools import product

import numpy as np
from scipy.special import expit

from arealstan.areas.cells import Split
from arealstan.hyperparameters import Coordinates, Hyperparameter, Priors, Values
from arealstan.priors import SHARE
from arealstan.structures.base import Block, Dense, Independent, Structure, incidence, named
from arealstan.structures.precisions import Autoregression
from arealstan.structures.products import Product, Separable
from arealstan.terms.areas.base import AreaTerm
from arealstan.terms.base.term import Fragment, StanData, Term

_SHARES = {
    "rho_time": (-1.5, "Correlation of the rest, from one period to the next"),
    "lasting": (0.0, "Share of the effects' variance that never changes"),
    "common": (1.0, "Share of the effects' variance that an area's strata have in common"),
}
"""Where each one's coordinate starts, and its meaning."""
_LESS_VAGUE = 3
"""A cell with no data has a vast error. This much less, in logs, keeps the algebra sound."""
MOST_LAYERS_SAMPLED = 250


class OverLayers(Term):
    """A layer is one period of one stratum."""

    label, stan_steps = "separable", ("R",)

    def __init__(self, area: AreaTerm, between: Callable[[Values], np.ndarray] | None) -> None:
        """`between` gives the covariance of strata that are responses."""
        super().__init__(area.layout, area.design, area.preset)
        assert area.design.panel is not None
        self._area, self._panel, self._between = area, area.design.panel, between
        self.split: Split = self._panel.area_split
        given = {"--time": self.split.periods, "--strata": self.split.strata}
        self.flag = " with ".join(flag for flag, part in given.items() if part)
        self.keys = ("area", *["period"] * bool(self.split.periods), "stratum")

    @property
    def stan_input(self) -> str:
        return "T"

    @cached_property
    def hyperparameters(self) -> list[Hyperparameter]:
        has = {
            "rho_time": self.split.periods,
            "lasting": self.split.periods and not self._panel.as_carar,
            "common": self.split.strata and not self._between,
        }
        return [
            Hyperparameter(name, "uniform", meaning, SHARE, float(expit(start)), upper=1)
            for name, (start, meaning) in _SHARES.items()
            if has[name]
        ]

    def coordinates(self, priors: Priors) -> Coordinates:
        return _Coordinates(self.hyperparameters, priors)

    @cached_property
    def _moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Points in time, in usual steps; and the weights that average those over each period."""
        if (periods := self.split.periods) is None:
            return np.zeros(1), np.ones((1, 1))
        count = max(math.ceil(periods.length / periods.step - 1e-6), 1)
        inside = periods.times[:, None] - periods.length / count * np.arange(count)
        moments, place = np.unique((inside / periods.step).round(6), return_inverse=True)
        return moments, np.eye(len(moments))[place.reshape(inside.shape)].mean(axis=1)

    @property
    def _lag(self) -> np.ndarray:
        return np.abs(np.subtract.outer(self._moments[0], self._moments[0]))

    def covariance(self, values: Values) -> np.ndarray:
        """Of one area's effects, between layers, in units of the area term's own variance."""
        lag, window = self._lag, self._moments[1]
        rho, lasting, common = (values.get(x, 0.0) for x in _SHARES)
        in_time = lasting + (1 - lasting) * window @ rho**lag @ window.T
        if self._panel.as_carar:
            in_time *= (1 - rho ** (2 + 2 * np.minimum.outer(lag[0], lag[0]))) / (1 - rho**2)
        if self._between:
            return np.kron(self._between(values), in_time)
        return np.kron(common + (1 - common) * np.eye(self.split.shape[0]), in_time)

    @cached_property
    def structure(self) -> Separable:
        areas = incidence(np.arange(self.design.rows.areas), self.design.rows.areas)
        return Separable(
            [replace(block, design=areas) for block in self._area.blocks],
            self.split.layers,
            self.covariance,
            self.design.rows.are_cells(self.split),
            self._expanded,
        )

    def _expanded(self) -> list[Block]:
        """What lasts and what moves, times what the strata share and what each has alone."""
        rows, (moments, window) = self.design.rows, self._moments
        names, strata = [x.name for x in self.hyperparameters], self.split.shape[0]
        moving = Autoregression(moments, named("rho_time"), self._panel.as_carar)
        in_time = [None] * ("lasting" in names or not self.split.periods)
        in_strata: list[Structure | None] = [None, *[Independent(strata)] * bool(self.split.strata)]
        in_strata = [Dense(strata, self._between)] if self._between else in_strata
        found: list[Block] = []
        for block, time, apart in product(
            self._area.blocks, in_time + [moving] * bool(self.split.periods), in_strata
        ):
            structure: Structure = block.structure
            level, weights = rows.area, np.ones((len(rows.area), 1))
            if time is not None:
                structure, weights = Product(time, structure), window
            if apart is not None:
                level, structure = level + rows.stratum * structure.size, Product(apart, structure)
            design = incidence(level, structure.size)
            if time is not None:
                moment = np.argsort(-weights, axis=1)[:, : (weights > 0).sum(axis=1).max()]
                design = sum(
                    incidence(level + at * rows.areas, structure.size, weights[rows.period, at])
                    for at in moment[rows.period].T
                )
            sd = partial(_share_of, block, time is not None, isinstance(apart, Independent))
            name = f"{block.name}_{len(found)}"
            found.append(
                replace(
                    block, name=name, design=design, structure=structure, sd=sd, is_spatial=False
                )
            )
        return found

    @property
    def fragment(self) -> Fragment:
        periods, strata = bool(self.split.periods), bool(self.split.strata and not self._between)
        return fragment_for(periods, strata, self._panel.as_carar)

    def stan_data(self, priors: Priors, declared: Collection[str], given: StanData) -> StanData:
        design, split, (strata, periods) = self.design, self.split, self.split.shape
        count, areas = split.layers, design.rows.areas
        data = {
            "T": count,
            "M": len(self._lag),
            "lag": self._lag if design.has_overlap else np.tile(self._lag, (strata, strata)),
            "window": np.tile(self._moments[1], (strata, 1)),
            "same_stratum": np.kron(np.eye(strata), np.ones((periods, periods))),
        }
        seen = np.bincount(design.rows.cells(split), design.informed, count * areas) > 0
        if design.rows.are_cells(split):
            se, fitted = given["guess_se"], given["X"] @ given["beta_guess"]
            nearest = split.nearest(seen)
            is_like = design.rows.stratum[nearest] == design.rows.stratum if design.parts else True
            data["guess"] = is_like * (given["guess"] - fitted)[nearest] + fitted
            # An area's cells of one response say little more of beta than one does.
            repeats = periods if design.parts else count
            data["beta_guess_root"] = given["beta_guess_root"] * np.sqrt(repeats)
            errors = np.linalg.cholesky(self._panel.error_correlation)
        else:
            se, errors = given["left_se"], np.eye(count)
        data["area_se"], by_layer = _separated(se.reshape(count, -1), seen.reshape(count, -1))
        return data | {"period_se": by_layer[:, None] * errors}

    def describe(self) -> str:
        over_time = (
            "The effects are autoregressive in time."
            if self._panel.as_carar
            else "Each area's effect has a part that lasts, and a part that is "
            "autoregressive in time."
        )
        shared = "An area's strata have part of its effect in common."
        has = self.fragment.settings
        return " ".join([over_time] * has["periods"] + [shared] * has["strata"])


def fragment_for(periods: bool, strata: bool, carar: bool) -> Fragment:
    return Fragment("terms/separable", {"periods": periods, "strata": strata, "carar": carar})


def _share_of(block: Block, moves: bool, is_apart: bool, values: Values) -> np.ndarray:
    lasting = values.get("lasting", 0.0 if moves else 1.0)
    common = values.get("common", 1.0)
    share = (1 - lasting if moves else lasting) * (1 - common if is_apart else common)
    return block.sd(values) * np.sqrt(share)


class _Coordinates(Coordinates):
    """For rho_time and lasting, they are the log odds of two other shares: of the variance, the
    part that is new at each step; and of the rest, the part that lasts. Data fix the first well,
    even where they cannot tell a lasting effect from a slow one. The Jacobian of that change is 1.
    """

    def values(self, points: np.ndarray) -> Values:
        shares = super().values(points)
        if (new := shares.get("rho_time")) is not None:
            if "lasting" in shares:
                shares["lasting"] = (1 - new) * shares["lasting"]
            shares["rho_time"] = 1 - new / (1 - shares.get("lasting", 0))
        return shares


def _separated(se: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest product of a part for each area and one for each layer."""
    logs, by_layer = np.ma.array(np.log(se), mask=~seen), np.zeros((len(se), 1))
    for _ in range(3):
        by_area = (logs - by_layer).mean(axis=0)
        by_layer = (logs - by_area).mean(axis=1, keepdims=True)
    # Two equal eigenvalues would have no gradient.
    nudges = np.random.default_rng(0).uniform(-0.1, 0.1, sum(se.shape))
    vague = np.log(se.max()) - _LESS_VAGUE
    areas = np.exp(by_area.filled(vague) + nudges[len(se) :])
    return areas, np.exp(np.ma.filled(by_layer[:, 0], vague - by_area.mean()) + nudges[: len(se)])
