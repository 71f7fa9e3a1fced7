"""What a program is made of. It needs no data, so a name such as bym2_poisson can spell it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import Any

from arealstan.design.stacking import Mixed
from arealstan.families import all_families
from arealstan.families.base import Family
from arealstan.model import Model
from arealstan.priors import Prior
from arealstan.terms.areas import MODELS, area_term
from arealstan.terms.areas.base import AreaTerm
from arealstan.terms.base.term import Fragment
from arealstan.terms.separable import fragment_for

_ADDITIONS = {
    "population": Fragment("terms/finite_population"),
    "covariate_se": Fragment("terms/measurement_error"),
    "varying": Fragment("terms/varying"),
}
"""By their words in a name, and in that order."""
_TREND = Fragment("terms/trend")
_DEFAULT_FAMILY = "gaussian"


@dataclass(frozen=True)
class Recipe:
    area: type[AreaTerm]
    family: Family
    over_layers: Fragment | None = None
    others: tuple[Fragment, ...] = ()
    many_rows: bool = False
    """Whether the rows are anything but the areas, one each."""
    pooled: bool = False
    """Whether rows share the area effect's values."""
    own_interaction: bool = False
    """Whether each row has an independent interaction to itself."""
    overlap: bool = False
    smoothed: bool = False
    """Whether the sampling variances are estimates too."""
    records: bool = False
    weighted: bool = False
    responses: Fragment | None = None
    parts: "tuple[Recipe, ...]" = ()
    """If there are several responses: what each would have alone."""
    priors: Mapping[str, Prior] = field(default_factory=dict)
    """By variable: those that differ from what the fragments state."""
    textbook: bool = False
    """Whether it is the model alone, with no help for the sampler and no score."""

    @classmethod
    def of(cls, model: Model, priors: Mapping[str, Prior]) -> "Recipe":
        design, area = model.design, model.area
        stated = (
            model.with_area(type(area), area.plain_preset)
            if area.preset != area.plain_preset
            else model
        )
        chosen = {
            x.variable: priors[name]
            for name, x in stated.hyperparameters.items()
            if name in priors and priors[name] != stated.parse_prior(name, x.prior)
        }
        if model.responses:  # its fragment states no default
            chosen |= {x.variable: priors[x.name] for x in model.responses.hyperparameters}
        interaction = design.panel and design.panel.interaction
        return cls(
            type(area),
            model.family,
            model.over_layers.fragment if model.over_layers else None,
            () if model.parts else tuple(term.fragment for term in model.others),
            bool(design.split) or design.placing is not None,
            area.is_pooled,
            interaction == "independent" and not design.split.strata and design.placing is None,
            design.has_overlap,
            design.variances is not None,
            design.sample is not None,
            design.row_weights is not None,
            model.responses.fragment if model.responses else None,
            tuple(cls.of(own, part.own(priors)) for part, own in model.parts.items()),
            {name: prior for name, prior in chosen.items() if prior.family != "fixed"},
        )

    @property
    def has_families(self) -> bool:
        """Whether each response has a likelihood of its own in the program."""
        return isinstance(self.family, Mixed)

    @property
    def layers(self) -> Mapping[str, Any]:
        none = dict.fromkeys(("periods", "strata", "carar"), False)
        return self.over_layers.settings if self.over_layers else none

    @property
    def words(self) -> list[str]:
        """Of its name, after the model's."""
        has = {
            "time": self.layers["periods"],
            "strata": self.layers["strata"],
            "carar": self.layers["carar"],
            "overlap": self.overlap,
            self.family.name: self.family.name != _DEFAULT_FAMILY,
            "sample_size": self.smoothed,
            "joint": bool(self.parts),
            "records": self.records,
            "weights": self.weighted,
            **{word: fragment in self.others for word, fragment in _ADDITIONS.items()},
        }
        spelled = [*_ADDITIONS.values(), *[_TREND] * has["time"]]
        more = [x.file.partition("/")[2] for x in self.others if x not in spelled]
        return [word for word, present in has.items() if present] + list(dict.fromkeys(more))

    @property
    def name(self) -> str:
        implied_fixed = bool(self.family.link) and not self.over_layers
        return "_".join([self.area.stem(implied_fixed), *self.words])


@cache
def named_recipes() -> dict[str, Recipe]:
    """Every program that has no term of a formula in it."""
    forms = [("default", False), ("default", True), ("paper", False)]
    areas = dict.fromkeys(area_term(name, *form) for name in MODELS for form in forms)
    found = {}
    for area, family, *switches in product(areas, all_families().values(), *[(False, True)] * 8):
        time, strata, carar, overlap, smoothed, *additions = switches
        if _is_offered(area, family, *switches):
            others = [x for x, on in zip(_ADDITIONS.values(), additions, strict=True) if on]
            # Varying slopes come before the measurement error, as in `Model`.
            others.sort(key=lambda x: x == _ADDITIONS["covariate_se"])
            recipe = Recipe(
                area,
                family,
                fragment_for(time, strata, carar) if time or strata else None,
                (*others, *[_TREND] * (time and not carar)),
                many_rows=time or strata,
                overlap=overlap,
                smoothed=smoothed,
            )
            found[recipe.name] = recipe
    return found


def _is_offered(area: type[AreaTerm], family: Family, *switches: bool) -> bool:
    time, strata, carar, overlap, smoothed, population, *additions = switches
    if area.is_as_published:
        return family.is_normal and not any((time, strata, carar, overlap, population, *additions))
    free = area.has_latent_space and not area.fixes_positions
    takes_sizes = "sample_size" in family.options
    faults = [
        (time or strata) and not area.has_effect,
        free and bool(family.link) and not time,
        strata and "exposure" not in family.options,
        carar and (not time or strata or overlap or "carbayes" not in area.presets),
        overlap and not (time and family.is_normal),
        smoothed and (not takes_sizes or bool(family.link)),
        population and not (smoothed or (takes_sizes and family.link)),
    ]
    return not any(faults)
