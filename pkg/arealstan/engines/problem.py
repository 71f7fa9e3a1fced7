"""Everything that is assumed and given, ready for any engine."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from arealstan.design.design import Design
from arealstan.design.saving import design_to_dataset
from arealstan.errors import InputError, listing, named_areas
from arealstan.model import Model
from arealstan.options import Response
from arealstan.priors import Prior
from arealstan.programs import case_studies, provenance
from arealstan.programs.assembly import assemble
from arealstan.programs.program import Program, tuned_folder
from arealstan.programs.recipe import Recipe, named_recipes
from arealstan.programs.stan_data import stan_data
from arealstan.terms.areas import area_term

_MARKS_OF_MISSING = ("observed", "is_observed", "missing_rotated", "error_precision")


@dataclass(frozen=True, eq=False)
class Problem:
    formula: str
    response: Response
    model: Model
    """With the map and the numbers that it is fitted to."""
    priors: dict[str, Prior]
    discrete: bool
    """Whether results are to be for discrete neighbours."""
    neighbours: str
    own_program: Program | None = None
    """A Stan program that stands in for the model's."""
    own_priors: dict[str, str] = field(default_factory=dict)
    """The priors that it sets for itself, in words."""
    extra_data: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unmatched: dict[str, list[str]] = field(default_factory=dict)
    positions: str | None = None
    """free or fixed, if the user chose."""
    own_is_shipped: bool = False
    """Whether a saved fit vouches for `own_program`, whatever is shipped today."""
    chosen_priors: list[str] = field(default_factory=list)
    """The names of those that are not the preset's."""

    @cached_property
    def recipe(self) -> Recipe:
        return Recipe.of(self.model, self.priors)

    @cached_property
    def assembled(self) -> Program:
        """The model's own plain program, with the chosen priors written in."""
        return assemble(self.recipe)

    def plain_program(self) -> Program:
        """The definition of what is to be fitted."""
        return self.own_program or self.assembled

    @property
    def tuned_name(self) -> str | None:
        """The file in stan/tuned/ that suits this model and these data, if there is one."""
        model = self.model
        name = None if len(model.terms) > 1 or model.design.panel else model.area.tuned_name
        exists = name and not model.area.is_pooled and (tuned_folder() / f"{name}.stan").exists()
        return name if exists else None

    def quickest_program(self) -> Program:
        if self.own_program:
            return self.own_program
        layers = self.recipe.layers
        if (
            self.model.area.is_repeated
            and self.recipe.over_layers
            and not (layers["strata"] or layers["carar"] or self.recipe.overlap)
        ):
            return assemble(self.recipe, tuned=True)
        return Program.tuned(self.tuned_name) if self.tuned_name else self.assembled

    def is_shipped(self, program: Program) -> bool:
        if self.own_is_shipped and program is self.own_program:
            return True
        if program.identity.get("textbook"):  # it has no score, nor what the checks would need
            return False
        variables = [x.variable for x in self.model.hyperparameters.values()]
        return provenance.is_shipped(program, self.recipe_behind(program), variables)

    def recipe_behind(self, program: Program) -> Recipe:
        """A program may leave free the positions that the quadrature engine then fixes."""
        area = self.model.area
        recipe = replace(self.recipe, textbook=bool(program.identity.get("textbook")))
        if area.fixes_positions and "sigma_z" in program.data:
            return replace(recipe, area=area_term(area.name, area.preset))
        return recipe

    def with_fixed_positions(self) -> "Problem":
        """As the quadrature engine fits it."""
        model, area = self.model, self.model.area
        kind = area_term(area.name, area.preset, fixed_positions=True)
        fixed = model if isinstance(area, kind) else model.with_area(kind)
        return replace(
            self,
            model=fixed,
            priors={name: prior for name, prior in self.priors.items() if name != "sigma_z"},
            notes=list(dict.fromkeys([*self.notes, *fixed.notes()])),
        )

    def with_design(self, design: Design) -> "Problem":
        area = self.model.area
        return replace(self, model=Model(type(area)(area.layout, design, area.preset)))

    def definition(self, *programs: Program) -> list[object]:
        """All that decides the posterior: the data as a saved fit holds them, and the programs."""
        model = self.model
        saved = model.layout.to_dataset(), design_to_dataset(model.design)
        return [
            [x.to_dict(data="array") for x in saved],
            [program.source for program in (self.plain_program(), *programs)],
            {name: str(prior) for name, prior in self.priors.items()},
            (self.formula, asdict(self.response), self.extra_data),
            (model.area.name, model.area.preset, self.discrete, self.positions),
        ]

    def unused_edits(self, runs_stan: bool) -> list[str]:
        """A note for each shipped file that has been edited, and that this fit would not run."""
        if self.own_program:
            return []
        notes = []
        if file := provenance.edited_whole_file(self.recipe):
            notes.append(
                f"{file} has been edited, but this fit does not run it; to fit your edit, add "
                f"--stan-file {file}."
            )
        if (self.tuned_name or not runs_stan) and (
            files := provenance.edited_fragments(self.recipe)
        ):
            notes.append(
                f"{listing(files)} has been edited, but this fit does not run it; to fit your "
                "edit, give as --stan-file the program that `arealstan prepare` writes."
            )
        return notes

    @property
    def starting_point(self) -> str:
        """The command that writes a program to edit."""
        if self.model.called or self.recipe.name not in named_recipes() or self.recipe.pooled:
            return "arealstan prepare"
        return f"arealstan stan-code {self.recipe.name}"

    def data_for(self, program: Program, only: Collection[str] | None = None) -> dict[str, Any]:
        """Exactly the data that the program declares; or `only` some of them."""
        self._require_gaps_handled(program)
        names = program.data if only is None else only
        offered = stan_data(self.model, self.priors, names)
        offered |= case_studies.case_study_data(self.model, program)
        offered |= {"discrete": int(self.discrete)} | self.extra_data
        if absent := [name for name in names if name not in offered]:
            if "scaling_factor" in absent:
                case_studies.require_connected(self.model, program)
            raise InputError(
                f"{program.name}.stan declares {listing(absent)}, which the {self.model.area.name} "
                f"model with a {self.response.family} response does not supply; check --model "
                f"and --family, or pass it with --stan-data. On offer are {self._offer()}."
            )
        return {name: offered[name] for name in names}

    def _offer(self) -> str:
        plain = self.assembled.data
        return (
            f"{', '.join(plain)}; from Stan's case studies, {', '.join(case_studies.NAMES)} (x as "
            "a vector only for one covariate, and E only for counts); and whatever the model's "
            "tuned programs declare"
        )

    def _require_gaps_handled(self, program: Program) -> None:
        """A program that takes every response as exact would fit the zeros that fill the gaps."""
        design = self.model.design
        ids = np.array(design.cell_ids)
        if design.suppressed.any() and not program.model_uses("count_most"):
            raise InputError(
                f"The count is suppressed in {named_areas(ids[design.suppressed])}, and "
                f"{program.name}.stan does not use count_most, the top of each range. Start from "
                f"`{self.starting_point}`, which does."
            )
        reads = {"y", design.family.stan_inputs[0]} & (program.data.keys() - self.extra_data.keys())
        # The user's own whole numbers may say which areas have a response.
        own_marks = [name for name, x in self.extra_data.items() if _lists(x, design.informed)]
        marked = any(program.model_uses(name) for name in (*_MARKS_OF_MISSING, *own_marks))
        if reads and not design.informed.all() and not marked:
            raise InputError(
                f"There is no response for {named_areas(ids[~design.informed])}, and "
                f"{program.name}.stan would take it as 0. Declare N_observed and observed, "
                f"and use only those areas in the likelihood, as `{self.starting_point}` does."
            )


def _lists(value: Any, informed: np.ndarray) -> bool:
    """Whether this marks or numbers the areas that have a response, or those that have none."""
    forms = [form for x in (informed, ~informed) for form in (x, np.flatnonzero(x) + 1)]
    return any(np.array_equal(value, form) for form in forms)
