"""The model that an edited program describes, with the user's own code in it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from arealstan.design.guesses import guesses
from arealstan.engines.following.edit import Edit, Unfollowable
from arealstan.engines.following.likelihood import Likelihood
from arealstan.engines.following.link import usual_mu
from arealstan.engines.following.priors import (
    FLAT,
    OwnPriors,
    StatedPriors,
    declared_hyperparameter,
    started,
)
from arealstan.engines.problem import Problem
from arealstan.errors import listing
from arealstan.families.base import Family
from arealstan.hyperparameters import Hyperparameter, Values
from arealstan.model import Model
from arealstan.responses.observations import Observations
from arealstan.terms.areas.nnsd_fixed import FixedNnsd
from arealstan.terms.base.term import Term

if TYPE_CHECKING:
    from arealstan.engines.following.kernel import OwnCorrelation


class _Edited(Family):
    """Goes before a shipped family, which still reads and names the response."""

    is_normal = is_log_concave = False
    own: list[Hyperparameter]

    def hyperparameters(
        self, data: Observations, scale: float, preset: str
    ) -> list[Hyperparameter]:
        return self.own

    def scale_mixture(self, known: np.ndarray, values: Values) -> None:
        return None


@dataclass(frozen=True, eq=False)
class FollowedModel(Model):
    priors_term: OwnPriors
    edit: Edit
    correlation: "OwnCorrelation | None"

    def _others(self) -> Iterator[Term]:
        yield from super()._others()
        yield self.priors_term


def follow(problem: Problem, generative: bool = False, only_priors: bool = False) -> Problem:
    """With no program of its own, it is returned as it is. Nothing is proved here."""
    if problem.own_program is None:
        return problem
    if problem.model.design.parts:
        raise Unfollowable("an edit is followed for one response only")
    edit, model = Edit(problem), problem.model
    anatomy, design = edit.anatomy, model.design
    _require_same_unknowns(edit)
    stated, family = StatedPriors(edit, generative), _family_hyperparameters(edit)
    start = edit.start | {x.name: np.asarray(x.start) for x in family}
    start["beta"] = guesses(design, problem.priors).beta_guess
    new = started([declared_hyperparameter(edit, x) for x in anatomy.new_scalars], stated, start)
    start |= {x.name: np.asarray(x.start) for x in new}
    priors = problem.priors | dict.fromkeys((x.name for x in new), FLAT)
    priors |= {name: FLAT for x in stated.restated if (name := edit.names.get(x)) in priors}

    if only_priors:
        design = replace(design, family=_with(design.family, family, heavy=False))
    elif not anatomy.keeps_likelihood or family != model.family_hyperparameters():
        likelihood = Likelihood(edit, start)
        family += [x for x in new if x.name in likelihood.unknown_names]
        edited = _with(design.family, family, likelihood.has_heavy_tails(start))
        design = replace(design, family=edited, own_likelihood=likelihood, usual_mu=usual_mu(edit))
    area, correlation = type(model.area)(model.layout, design, model.area.preset), None
    if anatomy.kernel and not only_priors:
        from arealstan.engines.following.kernel import OwnCorrelation  # it needs numba

        if not isinstance(area, FixedNnsd):
            raise edit.refusal(anatomy.kernel.steps, "it changes the p of the paper's model")
        area.own_correlation = correlation = OwnCorrelation(edit, start)
    term = OwnPriors(edit, stated, [x for x in new if x not in family], start)
    if set(term.columns) & {at for x in model.others for at in x.held(edit.start)}:
        raise Unfollowable("a covariate with errors has a prior for its slope that is not normal")
    followed = FollowedModel(area, term, edit, correlation)
    return replace(problem, model=followed, priors=priors | term.coefficient_priors)


def _with(family: Family, own: list[Hyperparameter], heavy: bool) -> Family:
    kind = type("Edited", (_Edited, type(family)), {"own": own, "has_heavy_tails": heavy})
    return kind()


def _family_hyperparameters(edit: Edit) -> list[Hyperparameter]:
    """Those that the program has kept, with its bounds."""
    anatomy, found = edit.anatomy, []
    for x in edit.problem.model.family_hyperparameters():
        if x.variable not in anatomy.known:
            continue
        if anatomy.bounds(x.variable) == anatomy.original.bounds(x.variable):
            found.append(x)
        else:
            found.append(declared_hyperparameter(edit, anatomy.flow.declared[x.variable]))
    return found


def _require_same_unknowns(edit: Edit) -> None:
    """The terms' own hyperparameters, and any positions, must be as the engine has them."""
    anatomy, model = edit.anatomy, edit.problem.model
    declared, original = anatomy.flow.declared, anatomy.original
    of_family = {"sigma_y", *(x.variable for x in model.family_hyperparameters())}
    own = (x.variable for name, x in model.hyperparameters.items() if name in edit.start)
    needed = [x for x in own if x not in of_family]
    if lost := [x for x in (*needed, "beta", "mu") if not anatomy.is_unknown(x)]:
        raise Unfollowable(f"its model block no longer has {listing(lost)} as an unknown")
    for name in (*needed, "beta", "mu"):
        if anatomy.bounds(name) != original.bounds(name):
            raise edit.refusal([declared[name]], f"it gives {name} other bounds")
    if model.area.has_latent_space:
        ours, theirs = ({x.key: x for x in y.placing} for y in (anatomy, original))
        if ours.keys() != theirs.keys():
            changed = [x for key, x in ours.items() if key not in theirs]
            fault = "it places the areas in another way, and the engine fixes them at S delta"
            raise edit.refusal(changed or list(ours.values()), fault)
