"""Rough answers that the engines start from. No result depends on them."""

from typing import NamedTuple

import numpy as np

from arealstan.design.coefficients import coefficient_prior, side_by_side
from arealstan.design.design import Design
from arealstan.families.base.measured import NARROWEST_SE
from arealstan.hyperparameters import Priors, Values

_EFFECT_VARIANCE = 0.5
"""Under a link."""
_NEWTON_STEPS, _SETTLED = 40, 1e-9
_STEP = 0.02
_STENCILS = {
    3: np.array([[-1, 0, 1], [2, -4, 2]]) / 2,
    5: np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12,
}


class Guesses(NamedTuple):
    """By their names in the Stan programs."""

    guess: np.ndarray
    guess_se: np.ndarray
    """With `guess`, a normal curve like each row's likelihood of mu."""
    beta_guess: np.ndarray
    beta_guess_root: np.ndarray
    """From a weighted regression on those."""


def guesses(design: Design, priors: Priors) -> Guesses:
    if design.parts:
        each = [_with_noise(x.design, guesses(x.design, x.own(priors))) for x in design.parts]
        return Guesses(*map(side_by_side, zip(*each, strict=True)))
    X, prior = design.X.to_numpy(), coefficient_prior(priors, design)

    def regress(guess: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        precision, mean = (
            X.T @ (X / variance[:, None]) + prior["beta_precision"],
            prior["beta_mean"],
        )
        root = np.linalg.inv(np.linalg.cholesky(precision)).T
        return mean + root @ root.T @ X.T @ ((guess - X @ mean) / variance), root

    if not design.family.link:
        guess = np.where(design.observed, design.y, design.least_squares_fit)
        se = np.where(design.observed, design.known, design.scale / NARROWEST_SE)
        return Guesses(guess, se, *regress(guess, se**2 + design.scale**2))
    own = design.hyperparameters()
    values = {x.name: np.asarray(x.start) for x in own}
    mu = np.nan_to_num(design.rough_y, nan=np.nanmean(design.rough_y))
    for _ in range(_NEWTON_STEPS):
        _, slope, curvature = derivatives(design, mu, values)
        if not design.family.is_log_concave:  # where it is flat, a step would have no end
            curvature = np.maximum(curvature, np.abs(slope) / 2)
        guess, se = mu + slope / curvature, curvature**-0.5
        beta, root = regress(guess, se**2 + _EFFECT_VARIANCE)
        own_share = _EFFECT_VARIANCE / (se**2 + _EFFECT_VARIANCE)
        step = np.clip(X @ beta + own_share * (guess - X @ beta) - mu, -1, 1)
        mu += step
        if np.abs(step).max() < _SETTLED:
            break
    return Guesses(guess, se, beta, root)


def _with_noise(design: Design, found: Guesses) -> Guesses:
    return found._replace(
        guess_se=np.hypot(found.guess_se, design.noise_unknown * design.scale / 2)
    )


def derivatives(
    design: Design, mu: np.ndarray, values: Values, points: int = 5
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Under a link: each row's log likelihood, its slope in mu, and minus its second derivative.

    They are by differences, so that a family need give only its density.
    """
    # Stored by columns, along which NumPy's loops are long.
    near = (mu + _STEP * (np.arange(points) - points // 2)[:, None]).T
    logs = design.log_likelihood(np.arange(len(mu)), near, values)
    slope, bend = _STENCILS[points] @ logs.T
    return logs[:, points // 2], slope / _STEP, np.maximum(-bend / _STEP**2, NARROWEST_SE**2)
