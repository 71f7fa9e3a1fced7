"""Who neighbours whom under a network model. No step holds more than one draw's pairs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from arealstan.models.nnsd import Nnsd
from arealstan.results.posterior import stacked
from arealstan.results.record import Record

WEAK_CONTRAST = 2.0
WEAK_PROBABILITY = 0.9
_SPARE_CANDIDATES = 30
_MOST_DRAWS = 1000


@dataclass(frozen=True, eq=False)
class Links:
    model: Nnsd
    scalars: pd.DataFrame
    """alpha, gamma, perhaps kappa, and the weight, with one row a draw."""
    positions: np.ndarray
    """(draw, area, axis), aligned."""

    @classmethod
    def of(cls, fit: Record, positions: np.ndarray | None) -> "Links | None":
        """None unless the program's probabilities are the ones computed here."""
        model, posterior = fit._model, fit.posterior
        if not isinstance(model, Nnsd):
            return None
        needed = ["alpha"] + ["kappa"] * (fit.run.preset != "paper")
        needed += ["gamma"] * (model.fixed_gamma is None)
        if any(name not in posterior or posterior[name].ndim != 2 for name in needed):
            return None
        scalars = pd.DataFrame(
            {"gamma": model.fixed_gamma, "weight": fit.weights}
            | {name: stacked(posterior[name]) for name in needed}
        )
        shape = (len(scalars), len(fit._layout.ids), 2)
        positions = np.broadcast_to(0.0, shape) if positions is None else positions
        kept = slice(None, None, 1 if fit.run.discrete else max(1, len(scalars) // _MOST_DRAWS))
        weights = scalars["weight"][kept]
        links = cls(
            model, scalars[kept].assign(weight=weights / weights.sum()), positions[kept].copy()
        )
        return links if links._agrees_with(fit) else None

    def _agrees_with(self, fit: Record) -> bool:
        if "p_nearest" in fit.posterior:
            ours = next(self._probabilities(self.model.nearest))[1].mean()
            return bool(np.isclose(ours, stacked(fit.posterior["p_nearest"])[0], rtol=1e-5))
        if "degree" in fit.posterior:
            pairs = np.array(np.triu_indices(len(fit._layout.ids), 1))
            ours = 2 * next(self._probabilities(pairs))[1].sum()
            return bool(np.isclose(ours, stacked(fit.posterior["degree"])[0].sum(), rtol=1e-5))
        return False

    def _draws(self, pairs: np.ndarray) -> Iterator[tuple[dict[str, float], np.ndarray]]:
        """Each draw's scalars, and the latent distances of the pairs."""
        for draw, z in zip(self.scalars.to_dict("records"), self.positions, strict=True):
            gaps = z.take(pairs[0], axis=0) - z.take(pairs[1], axis=0)
            yield draw, self.model.latent_distance(np.sqrt(np.einsum("pa,pa->p", gaps, gaps)))

    def _probability(self, draw: dict[str, float], d1: np.ndarray, d2: np.ndarray) -> np.ndarray:
        return self.model.probability(draw, draw["gamma"] * d1 + (1 - draw["gamma"]) * d2)

    def _probabilities(self, pairs: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
        d1 = self.model.distances[tuple(pairs)]
        for draw, d2 in self._draws(pairs):
            yield draw["weight"], self._probability(draw, d1, d2)

    def _candidates(self, count: int) -> np.ndarray:
        """For each area, the others that are closest at the posterior mean."""
        weights = self.scalars["weight"].to_numpy()
        gamma, z = weights @ self.scalars["gamma"], np.tensordot(weights, self.positions, 1)
        rows = []
        for area, d1 in enumerate(self.model.distances):
            distance = gamma * d1 + (1 - gamma) * self.model.latent_distance(cdist(z[[area]], z)[0])
            distance[area] = np.inf
            rows.append(np.argpartition(distance, count - 1)[:count])
        return np.array(rows)

    def strongest(self, count: int) -> pd.DataFrame:
        layout = self.model.layout
        ids = np.array(layout.ids)
        count = min(count, len(ids) - 1)
        candidates = self._candidates(min(count + _SPARE_CANDIDATES, len(ids) - 1))
        pairs = np.array([np.indices(candidates.shape)[0].ravel(), candidates.ravel()])
        means = np.reshape(
            sum(weight * p for weight, p in self._probabilities(pairs)), (len(ids), -1)
        )
        areas = np.repeat(np.arange(len(ids)), count)
        best = np.argsort(-means, axis=1, kind="stable")[:, :count].ravel()
        others = candidates[areas, best]
        return pd.DataFrame(
            {
                "id": ids[areas],
                "neighbour": ids[others],
                "rank": np.tile(np.arange(1, count + 1), len(ids)),
                "probability": means[areas, best],
                "shares_border": layout.graph.adjacency[areas, others] > 0,
            }
        )

    def borders(self) -> pd.DataFrame:
        """`contrast` is 1 - p over what it would be at the borders' median latent distance."""
        pairs = self.model.layout.graph.edges.T
        d1 = self.model.distances[tuple(pairs)]
        totals = np.zeros((3, len(d1)))
        for draw, d2 in self._draws(pairs) if len(d1) else ():
            p = self._probability(draw, d1, d2)
            contrast = (1 - p) / (1 - self._probability(draw, d1, np.median(d2)))
            totals += draw["weight"] * np.array([p, contrast, contrast > WEAK_CONTRAST])
        columns = ["neighbour_probability", "contrast", "boundary_probability"]
        table = pd.DataFrame(totals.T, columns=columns)
        table["boundary_probability"] = table["boundary_probability"].clip(0, 1)
        return table.assign(boundary=table["boundary_probability"] >= WEAK_PROBABILITY)
