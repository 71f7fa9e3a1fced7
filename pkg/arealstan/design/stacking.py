"""Several responses as one design: each one's rows in turn, with coefficients of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from arealstan.areas.cells import Split
from arealstan.areas.strata import Strata
from arealstan.design.design import Design, Part
from arealstan.design.panel import Panel
from arealstan.families.base import Family
from arealstan.formula.transforms import Step, Transform
from arealstan.hyperparameters import Hyperparameter, Values
from arealstan.options import Response

RESPONSE = "response"
"""The column of the outputs that names it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Stacked(Design):
    """Its own `raw` is on the model's scale, unless the responses are counts."""

    joint: str

    def _joined(self, of: Callable[[Design], np.ndarray]) -> np.ndarray:
        return np.concatenate([of(part.design) for part in self.parts], axis=-1)

    @cached_property
    def direct(self) -> tuple[np.ndarray, np.ndarray]:
        y, se = self._joined(lambda x: np.array(x.direct))
        return y, se

    @cached_property
    def outcome(self) -> np.ndarray:
        return self._joined(lambda x: x.outcome)

    @cached_property
    def known(self) -> np.ndarray:
        return self._joined(lambda x: x.known)

    @cached_property
    def scale(self) -> float:
        """The first response's, in whose units the area term is."""
        return self.parts[0].design.scale

    @property
    def row_scales(self) -> np.ndarray:
        return self._joined(lambda x: np.full(len(x.raw), x.scale))

    @property
    def noise_unknown(self) -> bool:
        """Any such noise is a hyperparameter of its own response."""
        return False

    @property
    def transform(self) -> Transform:
        """For values with one entry a row along the last axis."""

        def each(
            work: Callable[[Transform, np.ndarray], np.ndarray],
        ) -> Callable[[np.ndarray], np.ndarray]:
            return lambda values: np.concatenate(
                [work(x.design.transform, values[..., x.rows]) for x in self.parts], axis=-1
            )

        forward, slope = (each(lambda x, y, at=at: x.apply(y)[at]) for at in (0, 1))  # type: ignore[misc]
        return Transform(RESPONSE, (Step(forward, slope, each(Transform.undo)),))

    def hyperparameters(self, preset: str = "default") -> list[Hyperparameter]:
        return [part.tagged(x) for part in self.parts for x in part.design.hyperparameters(preset)]

    def log_likelihood(self, rows: np.ndarray, mu: np.ndarray, values: Values) -> np.ndarray:
        found, (number, own) = np.empty(mu.shape), np.divmod(rows, len(self.parts[0].design.raw))
        for part in self.parts:
            if (chosen := number == part.number).any():
                found[chosen] = part.design.log_likelihood(
                    own[chosen], mu[chosen], part.own(values)
                )
        return found

    def simulate(
        self, rng: np.random.Generator, rows: np.ndarray, mu: np.ndarray, values: Values
    ) -> np.ndarray:
        found, (number, own) = np.empty(mu.shape), np.divmod(rows, len(self.parts[0].design.raw))
        for part in self.parts:
            chosen = number == part.number
            found[..., chosen] = part.design.simulate(
                rng, own[chosen], mu[..., chosen], part.own(values)
            )
        return found


class Mixed(Family):
    """Stands for families that differ, or that have hyperparameters of their own."""

    name, title, link = "mixed", "several families", None


def stack(
    responses: Sequence[tuple[str, str, Response, Design]],
    S: pd.DataFrame,
    joint: str,
    errors: np.ndarray | None,
) -> Stacked:
    """From each one's name, formula, options and design. `errors` is a matrix of correlations."""
    ends = np.cumsum([0, *(x[3].X.shape[1] for x in responses)]).tolist()
    parts = tuple(
        Part(name, formula, response, replace(design, S=S), at, slice(*ends[at : at + 2]))
        for at, (name, formula, response, design) in enumerate(responses)
    )
    designs = [x.design for x in parts]
    split = Split(designs[0].periods, Strata(pd.DataFrame({RESPONSE: [x.name for x in parts]})))
    interaction = designs[0].panel.interaction if designs[0].panel else None
    X = linalg.block_diag(*(x.X.to_numpy() for x in designs))
    names = [part.tag + name for part in parts for name in part.design.X]
    family, blank = _family(designs), np.full((len(designs[0].raw), 2), np.nan)
    arrays: dict[str, Any] = {"raw": np.concatenate([x.outcome for x in designs])}
    if family.is_normal:
        arrays["raw_se"] = np.concatenate([x.direct[1] for x in designs])
    elif family.link:
        arrays["at_risk"] = np.concatenate([x.known for x in designs])
    if any(x.hidden is not None for x in designs):
        arrays["hidden"] = np.vstack([blank if x.hidden is None else x.hidden for x in designs])
    return Stacked(
        expression=RESPONSE,
        family=family,
        X=pd.DataFrame(X, split.cell_ids(list(S.index)), names),
        S=S,
        panel=Panel(split, False, False, interaction, errors),
        parts=parts,
        joint=joint,
        **arrays,
    )


def _family(designs: list[Design]) -> Family:
    families = [x.family for x in designs]
    if len(set(families)) == 1 and not any(x.hyperparameters() for x in designs):
        return families[0]
    traits = {
        "is_log_concave": all(x.is_log_concave for x in families),
        "has_heavy_tails": any(x.has_heavy_tails for x in families),
    }
    return type(Mixed.__name__, (Mixed,), traits)()
