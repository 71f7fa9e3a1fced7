"""The prior of the regression's coefficients."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from arealstan.design.design import Design
from arealstan.formula.covariates import INTERCEPT
from arealstan.hyperparameters import Priors

_WIDTH_IN_SDS = 10
_FLAT_IN_WIDTHS = 1e4


def preset_coefficient_priors(design: Design, preset: str) -> dict[str, str]:
    sd = {"paper": 10, "inla": math.sqrt(1000), "carbayes": math.sqrt(100_000)}.get(preset)
    priors = {} if sd is None else {"beta": f"normal(0, {sd})"}
    intercepts = [INTERCEPT, *(part.tag + INTERCEPT for part in design.parts)] * (preset == "inla")
    priors |= {f"beta[{name}]": "flat" for name in intercepts if name in design.X}
    return priors


def side_by_side(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Several responses' vectors end to end, or their matrices down a diagonal."""
    return np.concatenate(arrays) if arrays[0].ndim == 1 else linalg.block_diag(*arrays)


def coefficient_prior(priors: Priors, design: Design) -> dict[str, np.ndarray]:
    """The mean, precision and covariance of beta, by their names in Stan.

    A coefficient with no stated prior gets a wide one in the data's own units. The
    intercept's is then placed on the fitted value at the covariates' means, so that
    neither the units nor the origin of any column matters.
    """
    if design.parts:
        each = [coefficient_prior(part.own(priors), part.design) for part in design.parts]
        return {name: side_by_side([x[name] for x in each]) for name in each[0]}
    design = design.real or design
    X, y = design.X.to_numpy(), design.rough_y[design.informed]
    names = list(design.X.columns)
    centred = INTERCEPT in names
    spread = np.sqrt(np.mean((y - centred * y.mean()) ** 2))
    width = _WIDTH_IN_SDS * (1.0 if design.family.link else spread)

    # Row j of `contrasts` is the combination of coefficients that prior j describes.
    contrasts, means, precisions = np.eye(len(names)), np.zeros(len(names)), np.zeros(len(names))
    for j, name in enumerate(names):
        prior = priors.get(f"beta[{name}]", priors.get("beta"))
        if prior is None and name == INTERCEPT:
            contrasts[j], means[j], precisions[j] = X.mean(axis=0), y.mean(), width**-2
        elif prior is None:
            precisions[j] = np.mean((X[:, j] - centred * X[:, j].mean()) ** 2) / width**2
        elif prior.family == "normal":
            means[j], precisions[j] = prior.arguments[0], prior.arguments[1] ** -2
    root = np.sqrt(precisions)[:, None] * contrasts
    # A covariance cannot be infinite, so there a flat prior is only far wider than the data.
    flat = (_FLAT_IN_WIDTHS * (width + np.abs(y).max()) / np.sqrt(np.mean(X**2, axis=0))) ** -2
    spread = np.linalg.inv(contrasts) / np.sqrt(np.where(precisions > 0, precisions, flat))
    covariance = spread @ spread.T
    return {
        "beta_mean": np.linalg.solve(contrasts, means),
        "beta_precision": root.T @ root,
        "beta_covariance": (covariance + covariance.T) / 2,
    }
