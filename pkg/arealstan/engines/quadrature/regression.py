"""The dense columns of the model: the regression's, and those that terms add to it."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np

from arealstan.design.coefficients import coefficient_prior
from arealstan.design.design import Design
from arealstan.design.guesses import guesses
from arealstan.hyperparameters import Priors

_LEAST_NOISE = 1e-4
"""In units of the design's scale. With none, exact data would have infinite weight."""
_HOLD = 0.003
"""In rough posterior sds of a coefficient."""


class Regression:
    """beta = centre + root b, in which b is near standard normal and rounding is harmless."""

    def __init__(self, design: Design, priors: Priors) -> None:
        prior, X = coefficient_prior(priors, design), design.X.to_numpy()
        self.rough = guesses(design, priors)
        self.centre, self.root = self.rough.beta_guess, self.rough.beta_guess_root
        self.offset, self.columns = X @ self.centre, X @ self.root
        self.prior_precision = self.root.T @ prior["beta_precision"] @ self.root
        self.prior_pull = self.prior_precision @ np.linalg.solve(
            self.root, prior["beta_mean"] - self.centre
        )
        self.prior_misfit = 0.0
        """Minus twice the log prior at b = 0, up to a constant."""
        self.least_noise = (_LEAST_NOISE * design.row_scales) ** 2

    def holding(self, values: Mapping[int, np.ndarray]) -> "Regression":
        """With some coefficients held at these values, by a very narrow prior."""
        if not (columns := list(values)):
            return self
        held, widths = copy.copy(self), _HOLD * np.linalg.norm(self.root[columns], axis=1)
        rows = self.root[columns] / widths[:, None]
        gaps = (np.array(list(values.values())) - self.centre[columns]) / widths
        held.prior_precision = self.prior_precision + rows.T @ rows
        held.prior_pull, held.prior_misfit = self.prior_pull + gaps @ rows, float(gaps @ gaps)
        return held

    def adding(self, offset: np.ndarray | float, moves: Sequence[np.ndarray]) -> "Regression":
        """`moves` are more columns, whose coefficients are standard normal and no part of beta."""
        wider, own = copy.copy(self), len(self.centre)
        wider.offset = self.offset + offset
        if moves:
            wider.columns = np.hstack([self.columns, *moves])
            count = wider.columns.shape[1]
            wider.root, wider.prior_precision = np.zeros((own, count)), np.eye(count)
            wider.root[:, :own], wider.prior_precision[:own, :own] = self.root, self.prior_precision
            wider.prior_pull = np.append(self.prior_pull, np.zeros(count - own))
        return wider
