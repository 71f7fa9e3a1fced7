"""The responses that are asked for, and how several make one design. See docs/responses.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from arealstan.areas.cells import Split
from arealstan.areas.joined import Joined
from arealstan.areas.long_tables import require_split_by
from arealstan.areas.strata import Strata
from arealstan.design.design import Design
from arealstan.design.measurement_error import column_of
from arealstan.design.stacking import Stacked, stack
from arealstan.errors import InputError, listing, require_choice
from arealstan.families import family_named
from arealstan.families.base import Family
from arealstan.formula.calls import Call, separate_calls, split_formula
from arealstan.formula.transforms import Transform
from arealstan.options import PER_RESPONSE, Modelling, Outcomes, Response, Splitting, listed
from arealstan.terms import CALLED
from arealstan.terms.areas.base import AreaTerm

MOST_RESPONSES = 30
_NONE = ("", "-", "none")
"""In place of a column, for a response that has none."""


@dataclass(frozen=True)
class Wanted:
    formula: str
    options: Mapping[str, Any]
    """The call's, with this response's own family and columns."""
    name: str = ""
    outcome: str | None = None
    """In a long table, the column that has its name."""

    @property
    def family(self) -> Family:
        return family_named(self.options["family"])

    @property
    def left(self) -> str:
        return split_formula(self.formula)[0]

    @property
    def right(self) -> str:
        return split_formula(self.formula)[1]

    @property
    def covariates(self) -> str:
        return separate_calls(self.right, CALLED)[0]

    @cached_property
    def calls(self) -> list[Call]:
        calls = separate_calls(self.right, CALLED)[1]
        for call in calls:
            CALLED[call.kind].check(call)
        return calls

    def table(self, joined: Joined) -> Joined:
        """Its own cells."""
        if self.outcome is None:
            return joined
        split, strata = joined.split, joined.split.strata
        assert strata is not None
        own = (strata.table[self.outcome] == self.name).to_numpy()
        rest = strata.table[own].drop(columns=self.outcome).reset_index(drop=True)
        tables = [(x, rows.reshape(len(own), -1)[own].ravel()) for x, rows in joined.tables]
        return replace(
            joined, tables=tables, split=Split(split.periods, Strata(rest) if rest.size else None)
        )


def responses_wanted(formula: str | Sequence[str], options: Mapping[str, Any]) -> list[Wanted]:
    """With --outcome, this is only a first look: the table says how many there are."""
    formulas, outcomes = listed(formula), Outcomes.of(options)
    if not formulas:
        raise InputError("Give a formula, such as 'income ~ 1'.")
    if outcomes.outcome is not None:
        firsts = {x: listed(options[x])[:1] for x in PER_RESPONSE}
        return _each(formulas[:1], {**options, **firsts})
    for flag in ("joint", "error_correlation") if len(formulas) == 1 else ():
        if getattr(outcomes, flag) is not None:
            raise InputError(
                f"--{flag.replace('_', '-')} is for several responses; repeat --formula, or give "
                "--outcome."
            )
    return _each(formulas, options)


def _each(formulas: Sequence[str], options: Mapping[str, Any]) -> list[Wanted]:
    count = len(formulas)
    if count > MOST_RESPONSES:
        raise InputError(f"There are {count} responses, and a fit takes at most {MOST_RESPONSES}.")
    given = {x: listed(options[x]) or [getattr(Response, x)] for x in PER_RESPONSE}
    families = [family_named(x) for x in _one_each("family", given.pop("family"), count)]
    own: list[dict[str, Any]] = [{"family": x.name} for x in families]
    given["suppressed"] = [options["suppressed"]]
    for name, values in given.items():
        # What only some of the families take need be given only for those.
        able = [at for at, x in enumerate(families) if name in x.options] or list(range(count))
        places = range(count) if len(values) == count else able
        for each in own:
            each[name] = None
        for at, value in zip(places, _one_each(name, values, len(places)), strict=True):
            own[at][name] = None if count > 1 and value in _NONE else value
    found = [Wanted(text, {**options, **x}) for text, x in zip(formulas, own, strict=True)]
    for wanted in found:
        _ = wanted.calls
    return found


def _one_each(name: str, values: list[Any], count: int) -> list[Any]:
    if len(values) not in (1, count):
        responses = "is one response" if count == 1 else f"are {count} responses that take it"
        raise InputError(
            f"--{name.replace('_', '-')} is given {len(values)} times, and there {responses}. "
            "Give it once for all, or once for each."
        )
    return values * (count // len(values))


def with_outcome(splitting: Splitting, outcomes: Outcomes) -> Splitting:
    """To join a long table, its responses are taken as strata."""
    if outcomes.outcome is None:
        return splitting
    return replace(splitting, strata=[outcomes.outcome, *listed(splitting.strata)])


def named_responses(
    wanted: list[Wanted], joined: Joined, options: Mapping[str, Any]
) -> list[Wanted]:
    """Each by its column; or in a long table, as the table names it."""
    if (outcome := options["outcome"]) is None:
        names = [_column(x.left) for x in wanted]
        if twice := [x for x in names if names.count(x) > 1]:
            raise InputError(
                f"Two formulas have the response {twice[0]}; a joint fit takes each once."
            )
        return [replace(x, name=name) for x, name in zip(wanted, names, strict=True)]
    assert joined.split.strata is not None
    names = list(joined.split.strata.table[outcome].unique())
    if len(names) < 2:
        raise InputError(f"'{outcome}' names only one response, {names[0]}; leave out --outcome.")
    formulas = _one_each("formula", listed(options["formula"]), len(names))
    found = [
        replace(x, name=name, outcome=outcome)
        for x, name in zip(_each(formulas, options), names, strict=True)
    ]
    for x in found:
        require_split_by(joined, _column(x.left), [outcome])
    if any(len(listed(options[x])) > 1 for x in ("formula", *PER_RESPONSE)):
        joined.note(
            f"The options are matched to the responses in this order: {listing(names, 30)}."
        )
    return found


def _column(left: str) -> str:
    """The first, if it is cbind(events, others)."""
    is_pair = left.startswith("cbind(")
    return Transform.parse(
        left.removeprefix("cbind(").partition(",")[0] if is_pair else left
    ).column


def only_its_covariates(asked: Modelling, design: Design) -> Modelling:
    """Among several responses, an option for a covariate is for those that have it."""

    def has(name: str) -> bool:
        try:
            return bool(column_of(name, design.X, ""))
        except InputError:
            return False

    pairs = {x: getattr(asked, x) or {} for x in ("covariate_se", "covariate_moe")}
    own: dict[str, Any] = {x: {a: b for a, b in y.items() if has(a)} for x, y in pairs.items()}
    return replace(asked, varying=list(filter(has, listed(asked.varying))), **own)


def stacked_design(
    wanted: Sequence[Wanted],
    each: Sequence[tuple[str, Response, Design]],
    outcomes: Outcomes,
    kind: type[AreaTerm],
    has_latent: bool,
    joined: Joined,
) -> Stacked:
    designs, names, asked = (
        [x[2] for x in each],
        [x.name for x in wanted],
        Modelling.of(wanted[0].options),
    )
    for name in (*listed(asked.varying), *(asked.covariate_se or {}), *(asked.covariate_moe or {})):
        if not any(
            listed(only_its_covariates(Modelling(varying=name), x).varying) for x in designs
        ):
            raise InputError(f"No response's formula has the covariate {name}.")
    if any(x.split.strata for x in designs):
        raise InputError(
            "Several responses take --strata only for indirect standardisation, with no --standard "
            "and no suppressed count. Fit each response alone."
        )
    if any(x.panel and x.panel.as_carar for x in designs):
        raise InputError("The carbayes preset's model over time has one response; leave it out.")
    if not kind.has_effect:
        joined.note("With --model none there are no area effects, so the responses share nothing.")
    S = designs[0].S if has_latent else pd.concat([x.S for x in designs], axis=1)
    errors = _error_correlations(outcomes.error_correlation, names)
    parts = [(name, *x) for name, x in zip(names, each, strict=True)]
    whole = stack(parts, S.loc[:, ~S.columns.duplicated()], outcomes.joint or "correlated", errors)
    if len({x.label for x in whole.parts}) < len(names):
        raise InputError(f"The responses {listing(names)} differ only in punctuation; rename one.")
    if whole.has_overlap and not (
        whole.is_normal and kind.has_effect and not _has_interaction(whole)
    ):
        raise InputError(
            "Sampling errors that correlate need --family gaussian and standard errors for every "
            "response, an area effect, and no --interaction."
        )
    return whole


def _has_interaction(design: Design) -> bool:
    return bool(design.panel and design.panel.interaction)


def _error_correlations(
    given: float | Mapping[str, float] | None, names: list[str]
) -> np.ndarray | None:
    if given is None:
        return None
    found = np.eye(len(names))
    for pair, value in given.items() if isinstance(given, Mapping) else [(None, given)]:
        if not (isinstance(value, Real) and -1 < float(value) < 1):
            raise InputError(f"An error correlation is a number between -1 and 1, not {value!r}.")
        if pair is None:
            found += value * (1 - found)
            continue
        ends = [x.strip() for x in pair.split(",")] if isinstance(pair, str) else list(pair)
        if len(set(ends)) != 2 or len(ends) != 2:
            raise InputError(f"--error-correlation takes two responses, as in a,b=0.4; not {pair}.")
        for name in ends:
            require_choice("response", name, names)
        at = [names.index(x) for x in ends]
        found[at, at[::-1]] = value
    if np.linalg.eigvalsh(found)[0] < 1e-6:
        raise InputError("No errors could have all of these correlations at once; check them.")
    return found
