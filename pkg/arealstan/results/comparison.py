"""Ranking fits of the same data by how well they predict a left-out area."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from arealstan.areas.long_tables import key_columns
from arealstan.errors import InputError, listing, named_areas, warn_of
from arealstan.formula.calls import separate_calls, split_formula
from arealstan.formula.covariates import columns_used
from arealstan.results.importance import sum_with_error
from arealstan.results.result import Result


def require_same_data(loaded: Mapping[str, Result]) -> None:
    first, *others = loaded
    for name in others:
        if difference := _data_difference(loaded[first], loaded[name]):
            raise InputError(f"{first} and {name} cannot be compared, because {difference}.")


def note_unequal_covariates(loaded: Mapping[str, Result]) -> None:
    """A lead may come from a column that only one fit was given, and not from its model."""
    seen = {name: _covariates(fit) for name, fit in loaded.items()}
    lacking: dict[str, list[str]] = {}
    for column in sorted(set().union(*seen.values())):
        if without := [name for name in seen if column not in seen[name]]:
            lacking.setdefault(listing(without), []).append(column)
    if gaps := [f"{names} did not see {listing(columns)}" for names, columns in lacking.items()]:
        warn_of(
            [
                f"These fits saw different covariates: {'; '.join(gaps)}. So a lead may come from "
                "those columns, and not from the model."
            ]
        )


def _covariates(fit: Result) -> set[str]:
    """The columns on the right of its formula, and its latent covariates."""
    if fit.design.parts:
        return set().union(*map(_covariates, fit.views.values()))
    calls = fit.as_fitted.design.calls
    right, _ = separate_calls(split_formula(fit.run.formula)[1], {call.kind for call in calls})
    terms = [right, *(f"I({x})" for call in calls for x in call.variables)]
    names = [*map(columns_used, terms), *map(_behind, fit.run.latent), *(x.by for x in calls)]
    return set().union(*names).difference(key_columns(fit.design.split))


def _behind(label: str) -> list[str]:
    """The columns behind a coefficient's name, such as C(kind)[T.rural]."""
    term = re.sub(r"\[[^]]*](?=:|$)", "", label)
    try:
        return columns_used(term) if re.search(r"[(:]", term) else [term]
    except InputError:  # a column's own name is not quoted there
        return [term]


def rank(loaded: Mapping[str, Result]) -> pd.DataFrame:
    require_same_data(loaded)
    note_unequal_covariates(loaded)
    scores = pd.DataFrame({name: fit.loo()["elpd"] for name, fit in loaded.items()})
    for name, score in scores.items():
        # A total over the other areas would flatter this fit.
        if len(unscored := score.index[~np.isfinite(score)]):
            raise InputError(
                f"{name} cannot be compared, because it has no score for {named_areas(unscored)}; "
                "check the log_lik of its Stan program."
            )
    order = scores.sum().sort_values(ascending=False, kind="stable").index
    rows = {
        name: (
            loaded[name].run.model,
            *sum_with_error(scores[name].to_numpy()),
            *sum_with_error((scores[name] - scores[order[0]]).to_numpy()),
            len(loaded[name].diagnostics["loo_unreliable_areas"]),
            loaded[name].converged,
            *(loaded[name].diagnostics[x] for x in ("waic", "dic")),
        )
        for name in order
    }
    columns = ["model", "elpd_loo", "elpd_loo_se", "elpd_diff", "elpd_diff_se"]
    columns += ["unreliable_areas", "converged", "waic", "dic"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("fit")


def _data_difference(first: Result, second: Result) -> str | None:
    designs = [x.as_fitted.design for x in (first, second)]
    if any(x.parts for x in designs):
        if not all(x.parts for x in designs) or first.views.keys() != second.views.keys():
            return "they are not of the same responses"
        each = (_data_difference(x, second.views[name]) for name, x in first.views.items())
        return next(filter(None, each), None)
    if (designs[0].at_risk is None) != (designs[1].at_risk is None):
        return "one models counts or shares, and the other a continuous response"
    ours, theirs = _responses(first), _responses(second)
    if unshared := ours.index.symmetric_difference(theirs.index).tolist():
        return f"only one of them has a response for {named_areas(unshared)}"
    theirs = theirs.loc[ours.index]
    for column, what in (
        ("y", "responses"),
        ("most", "suppressed ranges"),
        ("se", "standard errors"),
        ("weight", "weights"),
    ):
        # A fit that estimates the noise is another model of the same responses.
        differs = ~np.isclose(ours[column], theirs[column], rtol=1e-8, atol=0)
        differs &= ours[column].notna() & theirs[column].notna()
        if differs.any():
            return f"their {what} differ in {named_areas(ours.index[differs])}"
    return None


def _responses(fit: Result) -> pd.DataFrame:
    design = fit.as_fitted.design
    if design.at_risk is None:
        columns = {"y": design.outcome, "most": design.outcome, "se": design.reported[0]}
    else:
        least, most = design.count_range.T
        columns = {"y": least, "most": most, "se": np.full(len(least), np.nan)}
    columns["weight"] = design.weights
    return pd.DataFrame(columns, index=design.X.index)[design.informed]
