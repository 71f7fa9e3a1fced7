"""Joint draws of mu in rows that were not fitted, a few rows at a time."""

from collections.abc import Sequence

import numpy as np

from arealstan.model import Model
from arealstan.terms.base.called import Called
from arealstan.terms.base.term import Draws, NewRows, Term

_FEW_PATTERNS = 64
"""A term that takes no more values than this in the new rows joins the regression's columns."""


class NewMeans:
    def __init__(self, model: Model, new: NewRows, draws: Draws, seed: Sequence[int]) -> None:
        """With one `seed`, a level that was not fitted has the same effect in all the rows."""
        self._new, self._draws, self._seed, self._X = new, draws, seed, new.X.to_numpy()
        likes, self._like = np.unique(new.like, return_inverse=True)
        base = draws["mu"][:, likes] - draws["beta"] @ model.design.X.iloc[likes].to_numpy().T
        tables, self._codes = [draws["beta"]], []
        self._others: list[tuple[int, Term]] = []
        for number, term in enumerate(model.others):
            codes = new.columns.patterns(term.reads) if isinstance(term, Called) else None
            if (
                not isinstance(term, Called)
                or codes is None
                or codes.max(initial=0) >= _FEW_PATTERNS
            ):
                self._others.append((number, term))
                continue
            first = np.unique(codes, return_index=True)[1]
            self._codes.append(codes + sum(x.shape[1] for x in tables))
            tables.append(term.at(new.columns.take(first), draws, self._generator(number)))
            base -= draws[term.name] @ term.blocks[0].design[likes].T
        self._base, self._coefficients = np.ascontiguousarray(base.T), np.hstack(tables)

    def _generator(self, term: int) -> np.random.Generator:
        return np.random.default_rng([*self._seed, term])

    def of(self, rows: np.ndarray) -> np.ndarray:
        """(draw, row)."""
        columns = np.zeros((len(rows), self._coefficients.shape[1]))
        columns[:, : self._X.shape[1]] = self._X[rows]
        for codes in self._codes:
            columns[np.arange(len(rows)), codes[rows]] = 1
        mu, like = self._coefficients @ columns.T, self._like[rows]
        mu += self._base[like if np.ptp(like) else like[:1]].T
        for number, term in self._others:
            mu += term.change(self._new.take(rows), self._draws, self._generator(number))
        return mu
