"""From counts by stratum to standardised ratios and rates. docs/rates.md has the method."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln, softmax

from arealstan.areas.cells import Split
from arealstan.areas.joined import Joined
from arealstan.design.design import Design
from arealstan.errors import InputError, listing
from arealstan.estimands.double_counting import require_partition
from arealstan.estimands.weighing import standard_weights
from arealstan.formula.covariates import require_full_rank

_POOLING_STEPS = 200


def standardise(design: Design, areas: Joined, standard: Any) -> Design:
    """From a design with a cell for each stratum, the one to fit."""
    strata = design.split.strata
    assert strata is not None and design.at_risk is not None
    require_partition(design)
    if standard is not None:
        weights, notes = standard_weights(standard, strata)
        areas.note(*notes)
        weights = np.repeat(weights, len(design.raw) // len(strata))
        return _by_stratum(replace(design, standard=weights, standardised="directly"))
    rates = _pooled_rates(design)
    if not any(re.search("age|sex|gender|race|eth|edad|alter", x.lower()) for x in strata.columns):
        areas.note(
            f"The counts of each {listing(strata.columns)} ({listing(strata.labels, 4)}) are added "
            "up, into one ratio an area. If they are different outcomes, such as diseases, give "
            "--outcome in place of --strata, and each has estimates of its own."
        )
    people = np.nan_to_num(design.at_risk).reshape(len(strata), -1)
    if (partial := (people > 0).any(axis=0) & (people == 0)).any():
        areas.note(
            f"With no count or no one at risk, {areas.named(partial.ravel())} add nothing to their "
            "area's count, or to its expected count."
        )
    design = replace(design, standardised="indirectly")
    if design.hidden is None:
        return _summed(design, rates @ people)
    # Ranges do not add up as counts do, so each stratum keeps its own.
    people = np.where(people.any(axis=0), people, people.sum(axis=1, keepdims=True))
    return _by_stratum(replace(design, standard=(people / (rates @ people)).ravel()))


def _pooled_rates(design: Design) -> np.ndarray:
    """Of each stratum, over all areas and periods; by maximum likelihood if counts are hidden."""
    assert design.at_risk is not None
    count, hidden = design.split.shape[0], design.suppressed
    stratum, people = np.arange(len(hidden)) * count // len(hidden), np.nan_to_num(design.at_risk)
    least, most = design.count_range[hidden].T
    values = least[:, None] + np.arange((most - least).max(initial=0) + 1)
    counts = np.nan_to_num(design.count_range.mean(axis=1))
    for _ in range(_POOLING_STEPS if hidden.any() else 1):
        rates = np.bincount(stratum, counts) / np.maximum(np.bincount(stratum, people), 1e-300)
        means = np.maximum(people * rates[stratum], 1e-300)[hidden, None]
        logs = np.where(
            values <= most[:, None], values * np.log(means) - gammaln(values + 1), -np.inf
        )
        counts[hidden] = (softmax(logs, axis=1) * values).sum(axis=1)
    return rates


def _without_strata(design: Design, X: np.ndarray, **values: Any) -> Design:
    split = Split(design.periods)
    panel = replace(design.panel, split=split) if split and design.panel else None
    frame = pd.DataFrame(X, split.cell_ids(list(design.S.index)), design.X.columns)
    return replace(design, X=frame, panel=panel, standard=None, **values)


def _summed(design: Design, expected: np.ndarray) -> Design:
    X = design.X.to_numpy().reshape(design.split.shape[0], len(expected), -1)
    differing, columns = (
        list(design.X.columns[~np.isclose(X, X[0]).all(axis=(0, 1))]),
        design.columns,
    )
    assert columns is not None
    for name, column in (*columns.values.items(), *columns.labels.items()) if design.calls else ():
        by_stratum = column.to_numpy().reshape(len(X), -1)
        differing += [name] * bool(name not in differing and (by_stratum != by_stratum[0]).any())
    if differing:
        raise InputError(
            f"{listing(differing)} differs between the strata of an area. Give "
            "each area one value; or give --standard, with which each stratum is modelled."
        )
    counts = np.nansum(design.raw.reshape(len(X), -1), axis=0)
    counts, expected = np.where(expected > 0, [counts, expected], np.nan)
    first = np.arange(len(counts))
    noisy = design.noisy and design.noisy.first(len(counts))
    return _without_strata(
        design, X[0], raw=counts, at_risk=expected, columns=columns.take(first), noisy=noisy
    )


def _by_stratum(design: Design) -> Design:
    """Each stratum gets a level, and a slope in time, unless the formula already gives it one."""
    strata, periods, X = design.split.strata, design.periods, design.X.copy()
    assert strata is not None and design.panel is not None
    if design.panel.as_carar:
        raise InputError("The carbayes preset does not model each stratum's rate; leave it out.")
    inside = np.repeat(np.eye(len(strata)), len(X) // len(strata), axis=0).T
    if (unseen := inside @ design.informed == 0).any():
        raise InputError(f"The stratum {listing(np.array(strata.labels)[unseen])} has no counts.")
    columns = dict(zip(strata.labels, inside, strict=True))
    if periods is not None and design.panel.has_trend:
        time = design.split.by_period(periods.times - periods.times.mean(), len(design.S))
        columns |= {f"{name}:{periods.column}": x * time for name, x in columns.items()}
    # The first stratum comes last, and so is the one that the others are measured from.
    names = list(columns)
    for name in [*np.delete(names, np.s_[:: len(strata)]), *names[:: len(strata)]]:
        wider = X.assign(**{name: columns[name]})
        try:
            require_full_rank(wider[design.informed])
        except InputError:
            continue
        X = wider
    return replace(design, X=X)


def shown(design: Design) -> Design:
    """For a fit of each stratum: the direct standardised values, to show beside its estimates."""
    assert design.standard is not None and design.at_risk is not None
    weights, counts, people, hidden = (
        x.reshape(design.split.shape[0], -1)
        for x in (design.standard, design.raw, design.at_risk, design.suppressed)
    )
    each = np.nan_to_num(weights / people)
    rate, variance = (np.nansum(x * counts, axis=0) for x in (each, each**2))
    # The Poisson count with the same mean and variance; or for 0, the least precise stratum's.
    with np.errstate(divide="ignore", invalid="ignore"):
        size = np.where(rate > 0, rate / variance, 1 / each.max(axis=0))
    size[~each.any(axis=0)] = np.nan
    is_hidden = (hidden & (weights > 0)).any(axis=0)
    whole = ((each > 0) | (weights == 0)).all(axis=0) | (design.standardised == "indirectly")
    return _without_strata(
        design,
        design.X.to_numpy().reshape(*weights.shape, -1).mean(axis=0),
        raw=np.where(whole & ~is_hidden, rate * size, np.nan),
        at_risk=size,
        columns=None,
        calls=(),
        noisy=None,
        hidden=np.where(is_hidden[:, None], [0, np.inf], np.nan) if is_hidden.any() else None,
    )
