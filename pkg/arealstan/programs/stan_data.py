"""The data that are on offer to a model's programs."""

from collections.abc import Collection

import numpy as np

from arealstan.design.coefficients import coefficient_prior
from arealstan.design.design import Design
from arealstan.design.guesses import guesses
from arealstan.design.stacking import Mixed
from arealstan.hyperparameters import Priors
from arealstan.model import Model
from arealstan.terms.areas.tuned.counts import count_data
from arealstan.terms.base.term import StanData


def stan_data(model: Model, priors: Priors, declared: Collection[str]) -> StanData:
    """Costly items are computed only if the program declares them."""
    design, (y, se) = model.design, model.design.direct
    data: StanData = coefficient_prior(priors, design)
    data |= {
        "N": len(y),
        "A": design.rows.areas,
        "N_periods": design.split.shape[1],
        "area": design.rows.area + 1,
        "P": design.X.shape[1],
        "X": design.X.to_numpy(),
        "N_observed": int(design.informed.sum()),
        "observed": np.flatnonzero(design.informed) + 1,
        "is_observed": design.informed.astype(float),
        "y": np.nan_to_num(y),
        "v": np.nan_to_num(se) ** 2,
        "noise_unknown": int(design.noise_unknown),
        "y_scale": design.scale,
        "prior_sigma_y": [1.0, 1.0, 0.0],
    }
    for name in ("sigma", "sigma_mu", "sigma_eps", "sigma_y", "kappa"):
        if name in priors:
            data[f"prior_{name}"] = [float(code) for code in priors[name].scale_code]
    if design.parts:
        data |= _of_responses(model, priors, declared)
    else:
        data |= model.family.stan_data(design, design.scale)
        data |= count_data(design, priors) if model.family.is_count else {}
    if len(model.terms) > 1 or model.area.is_pooled or any("guess" in x for x in declared):
        data |= guesses(design, priors)._asdict()
    if design.row_weights is not None:
        data["weight"] = design.row_weights
    if design.panel:
        data |= _cells(design)
    for term in (*model.of_areas, *model.others):
        data |= term.stan_data(model.for_terms(priors), declared, data)
    return data


def _of_responses(model: Model, priors: Priors, declared: Collection[str]) -> StanData:
    """Each one's own data, under its tag; and end to end, those of a family that all have."""
    data: StanData = {}
    for part, own in model.parts.items():
        wanted = [x.removeprefix(part.stan_tag) for x in declared if x.startswith(part.stan_tag)]
        alone = stan_data(own, own.priors() | part.own(priors), wanted) if wanted else {}
        alone["rows"] = np.arange(len(model.design.raw))[part.rows] + 1
        alone["columns"] = np.arange(model.design.X.shape[1])[part.columns] + 1
        data |= {part.stan_tag + name: x for name, x in alone.items()}
    if not isinstance(model.family, Mixed):
        each = [model.family.stan_data(x.design, x.design.scale) for x in model.parts]
        common = [x for x in each[0] if all(np.ndim(y.get(x, 0)) for y in each)]
        data |= {name: np.concatenate([x[name] for x in each]) for name in common}
    return data


def _cells(design: Design) -> StanData:
    """Each area's cells, and how their errors correlate."""
    assert design.panel is not None
    count = design.split.layers
    data = {"T": count, "cells": np.arange(count * design.rows.areas).reshape(count, -1).T + 1}
    if design.has_overlap:
        seen = design.informed.reshape(count, -1).T
        both = seen[:, :, None] & seen[:, None, :]
        correlations = np.where(both, design.panel.error_correlation, np.eye(count))
        data["error_precision"] = both * np.linalg.inv(correlations)
    return data
