"""A model: a family, a regression and a list of terms.

mu = X beta + the sum of the terms,    y[r] ~ family(mu[r], its hyperparameters)
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from arealstan.areas.layout import Layout
from arealstan.design.coefficients import preset_coefficient_priors
from arealstan.design.design import Design, Part
from arealstan.design.stacking import Stacked
from arealstan.errors import InputError, listing, suggestion
from arealstan.families.base import Family
from arealstan.formula.columns import Columns
from arealstan.hyperparameters import Hyperparameter
from arealstan.priors import COEFFICIENT, Prior
from arealstan.structures.base import Block, View
from arealstan.terms import CALLED, overlaps
from arealstan.terms.areas.base import AreaTerm
from arealstan.terms.base.called import Called, Display
from arealstan.terms.base.term import NewRows, Term
from arealstan.terms.finite_population import FinitePopulation
from arealstan.terms.interaction import Interaction
from arealstan.terms.measurement_error import MeasurementError
from arealstan.terms.of_response import OfResponse, among_all
from arealstan.terms.responses import JOINT_TERMS, Correlated
from arealstan.terms.separable import OverLayers
from arealstan.terms.trend import Trend
from arealstan.terms.varying import Varying


@dataclass(frozen=True, eq=False)
class Model:
    area: AreaTerm
    """It holds the map and the design, from which the other terms follow."""

    @cached_property
    def variants(self) -> dict[object, Any]:
        """What engines have made of it, kept for as long as it is."""
        return {}

    @property
    def layout(self) -> Layout:
        return self.area.layout

    @property
    def design(self) -> Design:
        return self.area.design

    @property
    def family(self) -> Family:
        return self.design.family

    @cached_property
    def called(self) -> list[Called]:
        """The formula's terms."""
        found: list[Called] = []
        for call in self.design.calls:
            kind = CALLED[call.kind]
            words = unicodedata.normalize("NFKD", " ".join([*call.variables, *call.by]))
            plain = re.findall(r"[A-Za-z]\w*", words.encode("ascii", "ignore").decode())
            name = re.sub("_+", "_", "_".join([kind.file, *plain])).rstrip("_")
            # No other term's variables may begin as this one's do.
            if any(
                f"{x.name}_".startswith(f"{name}_") or name.startswith(f"{x.name}_") for x in found
            ):
                name = name.replace(kind.file, f"{kind.file}{len(found) + 1}", 1)
            found.append(kind(self.layout, self.design, call, name))
        overlaps.refuse_repeats(found)
        return found

    @cached_property
    def over_layers(self) -> OverLayers | None:
        if not (self.area.has_effect and self.area.split):
            return None
        return OverLayers(self.area, self.responses.covariance if self.responses else None)

    @cached_property
    def parts(self) -> "dict[Part, Model]":
        """If there are several responses, the model that each would have alone."""
        kind, preset = type(self.area), self.area.preset
        return {x: Model(kind(self.layout, x.design, preset)) for x in self.design.parts}

    @cached_property
    def responses(self) -> Correlated | None:
        if not (isinstance(self.design, Stacked) and self.area.has_effect):
            return None
        return JOINT_TERMS[self.design.joint](self.area, [x.area for x in self.parts.values()])

    @cached_property
    def varying(self) -> Varying | None:
        return Varying(self.area) if self.design.varying else None

    def _others(self) -> Iterator[Term]:
        design, panel = self.design, self.design.panel
        if self.parts:
            yield from (
                OfResponse(y, x, design) for x, own in self.parts.items() for y in own.others
            )
            return
        for term in self.called:
            yield from (term, *term.companions)
        if panel and panel.interaction not in (None, "none"):
            yield Interaction(self.layout, design)
        if design.finite_sd is not None:
            yield FinitePopulation(self.layout, design)
        if self.varying:
            yield self.varying
        if design.noisy:
            yield MeasurementError(self.layout, design)
        if panel and panel.has_trend:
            yield Trend(self.layout, design)

    @cached_property
    def others(self) -> list[Term]:
        """The terms that add to the regression, before the area effect does."""
        return list(self._others())

    @cached_property
    def terms(self) -> list[Term]:
        """In the order of the quadrature engine's coordinates, which saved fits depend on."""
        return [*self.others, *self.of_areas]

    @property
    def of_areas(self) -> list[Term]:
        """The terms that make the area effect."""
        return [self.area, *filter(None, [self.over_layers, self.responses])]

    @cached_property
    def blocks(self) -> list[Block]:
        """Every effect, as blocks over the rows."""
        own = self.over_layers.structure.expanded() if self.over_layers else self.area.blocks
        return [*own, *(block for term in self.others for block in term.blocks)]

    @property
    def displays(self) -> list[Display]:
        return [display for term in self.called for display in term.displays]

    def views(self, of: "Callable[[Model], list[View]]") -> list[View]:
        """Those of this model; or of each response's in turn."""
        each = (among_all(y, x, self.design) for x, own in self.parts.items() for y in of(own))
        return [*of(self), *each]

    def family_hyperparameters(self, preset: str | None = None) -> list[Hyperparameter]:
        return self.design.hyperparameters(preset or self.area.preset)

    def new_rows(self, columns: Columns, like: np.ndarray) -> NewRows:
        """X's columns for the trend and the strata are those of the rows that these are like."""
        before = self.design.X.iloc[like].reset_index(drop=True)
        own = columns.matrix(columns.covariates)
        if (undefined := own.columns[~np.isfinite(own).all()]).size:
            raise InputError(f"{undefined[0]} is undefined in some of the new rows.")
        X = before.assign(**{name: own[name] for name in own})
        for term in self.called:
            fitted = term.lines(term.call, term.columns)
            for name, line in term.lines(term.call, columns).items():
                if name in X and name not in own:
                    X[name] = before[name] + line - fitted[name][like]
        return NewRows(like, X, columns)

    @cached_property
    def hyperparameters(self) -> dict[str, Hyperparameter]:
        terms, renamed = [*self.of_areas, *self.others], self._renamed
        listed = [renamed.get(x.name, x) for term in terms for x in term.hyperparameters]
        listed += self.family_hyperparameters()
        names = [x.name for x in listed]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two terms give the same effects, whose sd is {twice[0]}; keep one.")
        return dict(zip(names, listed, strict=True))

    @property
    def _renamed(self) -> dict[str, Hyperparameter]:
        return self.responses.renamed if self.responses else {}

    def for_terms(self, priors: Mapping[str, Prior]) -> dict[str, Prior]:
        """Under the names that the terms know, too."""
        return dict(priors) | {name: priors[x.name] for name, x in self._renamed.items()}

    def with_area(self, kind: type[AreaTerm], preset: str | None = None) -> "Model":
        return Model(kind(self.layout, self.design, preset or self.area.preset))

    def priors(self, chosen: Mapping[str, object] | None = None) -> dict[str, Prior]:
        """The preset's priors, overridden by the user's. Spaces in a name do not count."""
        texts: dict[str, object] = {name: x.prior for name, x in self.hyperparameters.items()}
        settable = [*texts, "beta", *(f"beta[{name}]" for name in self.design.X)]
        spelled = {name.replace(" ", ""): name for name in settable} | {x: x for x in settable}
        given = {}
        for name, text in self._for_each_response(chosen or {}, settable).items():
            if (known := spelled.get(name, spelled.get(str(name).replace(" ", "")))) is None:
                raise InputError(
                    f"This {self.area.name} model has no prior '{name}'; "
                    f"{suggestion(str(name), settable)}"
                )
            given[known] = text
        preset = preset_coefficient_priors(self.design, self.area.preset)
        texts |= {name: x for name, x in preset.items() if name == "beta" or "beta" not in given}
        priors = {name: self.parse_prior(name, x) for name, x in (texts | given).items()}
        priors = self.responses.with_implied(priors, given) if self.responses else priors
        for term in self.terms:
            term.check_priors(self.for_terms(priors))
        return priors

    def _for_each_response(
        self, chosen: Mapping[str, object], known: list[str]
    ) -> dict[str, object]:
        """A name that does not say which response is meant is of all that have it."""
        found, own = {}, dict(chosen)
        for (name, text), part in product(chosen.items(), self.parts):
            forms = part.tag + name, f"{name}[{part.label}]", name.replace("[", f"[{part.tag}", 1)
            for form in (x for x in forms if x in known and name not in known):
                found[form] = text
                own.pop(name, None)
        return found | own

    def unusual(self, priors: Mapping[str, Prior]) -> list[str]:
        """Which are not the preset's."""
        usual = self.priors()
        return [name for name, x in priors.items() if x != usual.get(name)]

    def parse_prior(self, name: str, text: object) -> Prior:
        known = self.hyperparameters.get(name)
        return Prior.parse(name, text, known.forms if known else COEFFICIENT)

    def meaning(self, parameter: str) -> str:
        """Of a row of the summary, in a few words; empty for a user's own parameter."""
        meanings = {name: text for term in self.terms for name, text in term.derived.items()}
        meanings |= {name: x.meaning for name, x in self.hyperparameters.items()}
        for part, own in self.parts.items():
            if parameter != (plain := parameter.replace(part.tag, "", 1)):
                return f"{own.meaning(plain)}, for {part.name}"
        meanings["beta"] = f"Change in {self.design.model_units} for one unit of this covariate"
        meanings["beta[Intercept]"] = "The baseline, where every covariate is 0"
        return meanings.get(parameter) or meanings.get(parameter.partition("[")[0], "")

    def notes(self) -> list[str]:
        if self.parts:
            return list(dict.fromkeys(x for own in self.parts.values() for x in own.notes()))
        own = [note for term in self.terms for note in term.notes()]
        return [*own, *overlaps.notes(self.called, self.area)]

    def describe_map(self) -> str:
        split, lines = self.design.split, [self.layout.graph.describe(self.layout.ids)]
        if not (
            self.layout.shapes is not None or len(self.layout.graph.edges) or self.area.has_effect
        ):
            lines = [f"{len(self.layout.ids):,} areas, with no map"]
        if sample := self.design.sample:
            sampled = sample.sizes.reshape(split.layers, -1).any(axis=0).sum()
            lines.append(f"{sample.sizes.sum():,} records, in {sampled:,} of the areas")
        if split.periods:
            lines.append(split.periods.describe())
        if split.strata:
            noun = "responses" if self.parts else "strata"
            lines.append(f"{len(split.strata)} {noun}: {listing(split.strata.labels)}")
        return "\n".join(lines)

    def describe(self, fixed_positions: bool = False) -> str:
        """In one line, as the options that would ask for it."""
        area, alone = self.area, list(self.parts.values()) or [self]
        families = " and ".join(dict.fromkeys(x.family.name for x in alone))
        panel, parts = alone[0].design.panel, [f"{families} family", f"{area.name} model"]
        if isinstance(self.design, Stacked) and self.responses:
            parts.append(f"joint {self.design.joint}")
        if area.has_latent_space:
            parts.append(
                f"positions {'fixed' if fixed_positions or area.fixes_positions else 'free'}"
            )
        if panel and panel.split.periods:
            parts.append(f"trend {'walk' if panel.has_trend else 'none'}")
            parts.append(f"interaction {panel.interaction or 'autoregressive'}")
        return ", ".join(parts)
