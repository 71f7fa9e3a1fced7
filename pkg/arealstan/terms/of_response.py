"""A term of one response, among the rows and the parameters of several."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from arealstan.design.design import Design, Part
from arealstan.hyperparameters import Coordinates, Hyperparameter, Priors, Values
from arealstan.structures.base import Block, View
from arealstan.terms.base.term import Term


class OfResponse(Term):
    def __init__(self, term: Term, part: Part, whole: Design) -> None:
        super().__init__(term.layout, whole, term.preset)
        self.term, self.part = term, part
        self.label, self.flag, self.keys = part.tag + term.label, term.flag, (*term.keys, "stratum")

    @cached_property
    def hyperparameters(self) -> list[Hyperparameter]:
        return list(map(self.part.tagged, self.term.hyperparameters))

    def coordinates(self, priors: Priors) -> Coordinates:
        return _Tagged(self.term.coordinates(self.part.own(priors)), self.part)

    @cached_property
    def _into_rows(self) -> sparse.csr_array:
        count = len(self.part.design.raw)
        return sparse.eye_array(len(self.design.raw), count, k=-self.part.rows.start, format="csr")

    @cached_property
    def blocks(self) -> list[Block]:
        return list(map(self._placed, self.term.blocks))

    def _placed(self, block: Block) -> Block:
        return replace(
            block,
            name=self.part.tag + block.name,
            design=sparse.csr_array(self._into_rows @ block.design),
            structure=block.structure.reading(self.part.own),
            sd=lambda values: block.sd(self.part.own(values)),
        )

    def offset(self, values: Values) -> np.ndarray | float:
        own = self.term.offset(self.part.own(values))
        return self._into_rows @ own if np.ndim(own) else own

    def held(self, values: Values) -> dict[int, np.ndarray]:
        own = self.term.held(self.part.own(values))
        return {self.part.columns.start + at: x for at, x in own.items()}

    def holding(self, beta: np.ndarray) -> Values:
        own = self.term.holding(beta[..., self.part.columns])
        return {self.part.tag + name: x for name, x in own.items()}

    def check_priors(self, priors: Priors) -> None:
        self.term.check_priors(self.part.own(priors))

    def describe(self) -> str:
        own = self.term.describe()
        return own and f"For {self.part.name}: {own[0].lower()}{own[1:]}"


def among_all(view: View, part: Part, whole: Design) -> View:
    beta = None
    if view.beta is not None:
        beta = np.zeros((view.points, whole.X.shape[1]))
        beta[:, part.columns] = view.beta
    return View({part.tag + name: x for name, x in view.blocks.items()}, beta)


class _Tagged(Coordinates):
    def __init__(self, own: Coordinates, part: Part) -> None:
        super().__init__([], own.priors)
        self._own, self._part = own, part

    @property
    def starts(self) -> list[np.ndarray]:
        return self._own.starts

    def values(self, points: np.ndarray) -> Values:
        return {self._part.tag + name: x for name, x in self._own.values(points).items()}

    def log_prior(self, values: Values) -> float:
        return self._own.log_prior(self._part.own(values))
