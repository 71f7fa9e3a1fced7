"""A saved fit's problem, with another prior, program or model."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from arealstan.api.building import chosen_term, unused_priors
from arealstan.api.records import require_alone
from arealstan.engines.problem import Problem
from arealstan.errors import InputError, listing
from arealstan.formula.covariates import standardised
from arealstan.model import Model
from arealstan.options import Modelling
from arealstan.programs.own import require_suited, set_by_program
from arealstan.programs.program import Program


def changed(before: Problem, asked: Modelling) -> Problem:
    """`asked` holds only what is to change. `before` has a program only if it is the user's."""
    old, notes = before.model, []
    program = Program.read(Path(asked.stan_file).expanduser()) if asked.stan_file else None
    if program is None and asked.model in (None, old.area.name):
        program, model = before.own_program, old
    else:
        if before.own_program and not program:
            notes.append(f"{before.own_program.name}.stan is no longer used, since --model is new.")
        model = _with_other_term(before, asked, program)
    if program:
        if model.design.sample:
            require_alone(False, program)
        require_suited(program, model)

    usual, given = old.priors(), dict(asked.priors or {})
    chosen = {name: str(x) for name, x in before.priors.items() if x != usual.get(name)}
    # One name, such as sigma, can mean different things in two area terms.
    own_names = {x.name for x in old.area.hyperparameters if model.area.name != old.area.name}
    gone = {name for name in old.hyperparameters if name.partition("[")[0] in own_names}
    settable = model.hyperparameters.keys() - gone
    fitting = {name: x for name, x in chosen.items() if name in settable or name.startswith("beta")}
    if lost := [name for name in chosen if name not in fitting and name not in given]:
        notes.append(f"The earlier prior for {listing(lost)} is not kept for this model.")
    priors = model.priors(fitting | given)
    own = set_by_program(program, model, priors) if program else {}
    asked = replace(asked, preset=model.area.plain_preset)
    if unused := unused_priors(asked, type(model.area), program, own):
        raise InputError(unused[0])
    extra = {x: y for x, y in before.extra_data.items() if program and x in program.data}
    return replace(
        before,
        model=model,
        priors=priors,
        discrete=before.discrete and model.area.is_as_published,
        own_program=program,
        own_priors=own,
        own_is_shipped=False,
        chosen_priors=model.unusual(priors),
        extra_data=extra,
        positions=before.positions if model.area.has_latent_space else None,
        notes=[*(x for x in before.notes if x not in old.notes()), *model.notes(), *notes],
    )


def _with_other_term(before: Problem, asked: Modelling, program: Program | None) -> Model:
    old, design = before.model, before.model.design
    named = replace(asked, preset=old.area.preset, stan_data=before.extra_data)
    kind = chosen_term(named, old.family, program, bool(design.periods), old.area.is_repeated)
    kind.require_size(len(old.layout.ids))
    if not kind.has_latent_space:
        design = design.with_latent(design.S.iloc[:, :0])
    elif not old.area.has_latent_space and not kind.is_as_published:
        rows = ~design.is_forecast
        means = pd.DataFrame(design.X[rows]).groupby(design.rows.area[rows]).mean()
        S = standardised(means.set_axis(old.layout.ids))
        design = design.with_latent(S.loc[:, ~S.T.round(9).duplicated()])
    model = Model(kind(old.layout, design, old.area.preset))
    if kind.is_as_published and model.others:
        raise InputError(f"The paper's {kind.name} takes no {model.others[0].flag}.")
    return model
