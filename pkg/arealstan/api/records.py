"""From tables of records and of their population to a design. docs/records.md has the method."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from arealstan.areas.joined import Joined
from arealstan.areas.records import Placed
from arealstan.areas.sources import Sources
from arealstan.design.building import build_design
from arealstan.design.design import Design
from arealstan.design.panel import Panel
from arealstan.design.sample import Sample
from arealstan.errors import InputError, counted, listing
from arealstan.estimands import poststratifying
from arealstan.estimands.indicators import Indicator, direct_estimates, read_indicators
from arealstan.families import check_options, family_named
from arealstan.files.columns import Use
from arealstan.files.tables import Table
from arealstan.formula.calls import separate_calls, with_groups_for
from arealstan.formula.columns import read_columns
from arealstan.formula.covariates import (
    columns_used,
    latent_matrix,
    latent_terms,
    named_categories,
    standardised,
)
from arealstan.formula.offsets import implied_options
from arealstan.formula.transforms import Transform
from arealstan.options import People, Response, Splitting, listed
from arealstan.programs.program import Program
from arealstan.responses import records as responses
from arealstan.responses.observations import Observations
from arealstan.responses.powers import Unsettled
from arealstan.terms import CALLED, lines_of

MOST_RECORDS = 3_000_000
_MOST_APART = 50_000
"""Beyond this many, counts that are alike are added up."""
_MOST_LATENT_MEANS = 2
_ONE = "one"
"""The trials or the exposure of a record that gives none."""


def require_alone(is_joint: bool, program: Program | None) -> None:
    if is_joint:
        raise InputError(
            "Records take one response at a time: one person's answers go together, and the model "
            "would take that for a likeness of areas. Fit each alone; or fit their direct "
            "estimates together, with --error-correlation."
        )
    if program:
        raise InputError(
            "--stan-file does not go with --records, because how your program would predict the "
            "population is unknown. To run it elsewhere, start from `arealstan prepare`."
        )


def read_tables(sources: Sources, people: People, splitting: Splitting) -> list[Table]:
    """The records, and any population. The map gets the records' periods."""
    if splitting.strata:
        raise InputError(
            "--strata is for counts by area. With --records, put those columns in the formula, and "
            "give the population with --poststratify."
        )
    tables = [sources.table(x) for x in (people.records, people.poststratify) if x is not None]
    for table, name in zip(tables, ("the records", "the population"), strict=False):
        table.source = table.source.replace("the table", name)
    if len(tables[0].cells) > MOST_RECORDS:
        raise InputError(
            f"There are {len(tables[0].cells):,} records, and a fit takes at most {MOST_RECORDS:,}."
        )
    if time := listed(splitting.time):
        periods = pd.DataFrame({name: tables[0].require(name) for name in time})
        sources.add_periods(periods.drop_duplicates(), tables[0].source)
    return tables


@dataclass
class Records:
    rows: Placed
    """With the survey's weights as their sizes."""
    population: Placed | None
    people: People
    expression: str
    unsettled: Unsettled | None
    right: str
    response: Response

    @classmethod
    def read(
        cls, left: str, right: str, tables: list[Table], areas: Joined, options: Mapping[str, Any]
    ) -> "Records":
        people, family = People.of(options), family_named(options["family"])
        rows = Placed.of(tables[0], areas, "record")
        unsettled = Unsettled.find(left, rows.column_names)
        covariates = separate_calls(right, CALLED)[0]
        expression, response = implied_options(
            unsettled.inner if unsettled else left, covariates, rows, options, family.options
        )
        responses.require_plain(response)
        if unsettled and family.link:
            raise InputError(f"A {family.name} response is a plain column, not {left}.")
        if "sample_size" in family.options and family.link:
            raise InputError("A record's yes or no is fitted with --family binomial.")
        size = response.exposure or response.trials
        rows = responses.answered(rows, Transform.parse(expression).column, size)
        rows = responses.weighed(rows, people.weights)
        check_options(replace(response, trials=size or _ONE) if family.is_bounded else response)
        population = None
        if people.poststratify is not None:
            population = Placed.of(tables[1], areas, "row")
            count = people.count or (size if size and population.owns(size) else None)
            population = poststratifying.with_counts(population, count)
        return cls(rows, population, people, expression, unsettled, right, response)

    @property
    def columns(self) -> list[str]:
        """Those that the right of the formula uses."""
        covariates, calls = separate_calls(self.right, CALLED)
        inside = (x for call in calls for y in call.variables for x in columns_used(f"I({y})"))
        groups = (x for call in calls for x in call.by)
        return list(dict.fromkeys([*columns_used(covariates), *inside, *groups]))

    def areas_kept(self, drop_incomplete: bool) -> np.ndarray:
        """Those with a population. It also leaves out incomplete records, if asked."""
        if drop_incomplete and (own := [x for x in self.columns if self.rows.owns(x)]):
            keep = np.all([self.rows.column(x, Use.LABELS).notna() for x in own], axis=0)
            if not keep.all():
                self.rows.note(f"For a missing covariate, {self.rows.named(~keep)} went unused.")
            self.rows = self.rows.taking(keep)
        if self.population is None:
            return np.ones(len(self.rows.ids), bool)
        return poststratifying.inhabited(self.rows, self.population)

    def design(
        self, areas: Joined, latent: list[str] | None, panel: Panel | None
    ) -> tuple[Design, Placed]:
        """With its rows. `areas` are those that were kept; `latent` is None with no such space."""
        self.rows = self.rows.within(areas)
        self.population = self.population and self.population.within(areas)
        own = self._own_columns()
        self._predict_new_levels(own)
        indicators, seen = read_indicators(listed(self.people.indicator)), self._observations()
        rows, weights = self.rows, self.rows.sizes
        assert weights is not None
        scaled = responses.scaled_weights(weights, rows.cell)
        design, placed = self._built(rows, seen, scaled, panel)
        if self.unsettled:
            design = self._settled(design, self.unsettled)
        _require_defined(indicators, design, self.response, self.population is not None)
        if self.population is None:
            population = poststratifying.common_mix(placed, design, own, weights)
        else:
            population = poststratifying.read_population(self.population, design, own, indicators)
        sizes = np.ones(len(weights)) if seen.at_risk is None else seen.at_risk
        of_records = seen.raw / sizes, weights * sizes, rows.cell, rows.cell_count
        direct = [direct_estimates(x, *of_records, design.family.is_count) for x in indicators]
        counts = np.bincount(rows.cell, minlength=rows.cell_count)
        if (
            design.family.adds_up
            and len(rows.row) > _MOST_APART
            and (fewer := _added_up(design, rows))
        ):
            design, placed = self._built(*fewer, None, panel)
            columns = replace(population.columns, fitted=design.columns)
            population = replace(population, columns=columns)
        if (gaps := (counts == 0) & ~areas.is_forecast).any():
            areas.note(f"With no record, {areas.named(gaps)} will be predicted.")
        numbers = placed.row[placed.stand_ins :] + 1
        texts = tuple(map(str, indicators))
        sample = Sample(texts, counts, np.array(direct), population, numbers, scaled is not None)
        design = replace(design, sample=sample)
        if latent is not None:
            design = replace(design, S=self._latent(latent, design, placed, own))
        return design, placed

    def _own_columns(self) -> list[str]:
        """The formula's columns that are the records'. One that is really the areas' becomes so."""
        rows, population, own = self.rows, self.population, []
        for name in filter(rows.owns, self.columns):
            if population and population.owns(name):
                own.append(name)
            elif responses.one_each(rows, name):
                if not rows.areas.cells(name):
                    first = np.unique(rows.cell, return_index=True)[1]
                    rows.areas.add_column(name, rows.cells(name)[0][1].to_numpy()[first])
                _require_agreement(rows, name)
                rows.shared = [*rows.shared, name]
            elif rows.areas.cells(name) and _agrees(rows, name):
                rows.shared = [*rows.shared, name]
            elif population:
                raise InputError(
                    f"The formula uses the records' '{name}', so the population needs it too, and "
                    f"{population.own.table.source} has no such column."
                )
            else:
                own.append(name)
        if population:
            population.shared = [*population.shared, *(x for x in self.columns if x not in own)]
        return own

    def _predict_new_levels(self, own: list[str]) -> None:
        """A category's coefficient needs records. As a group's effect, it needs none."""
        covariates, calls = separate_calls(self.right, CALLED)
        population, groups = self.population, [x for call in calls for x in call.by]
        for name in self.columns if population else ():
            is_fixed = name in named_categories(covariates) or (
                name in columns_used(covariates)
                and self.rows.column(name, Use.VALUES).dtype != float
            )
            assert population is not None
            if not (is_fixed or name in groups):
                continue
            new = poststratifying.unsampled_levels(self.rows, population, name, is_fixed)
            if new and is_fixed:
                right = with_groups_for(self.right, name) if name not in groups else None
                if right is None or name in columns_used(separate_calls(right, CALLED)[0]):
                    raise InputError(
                        f"No record has the {name} {listing(new)}, so it can have no coefficient. "
                        f"Use {name} only in terms such as (1 | {name}), which predict it."
                    )
                self.right = right
                self.rows.note(
                    f"To predict the {name} {listing(new)}, which no record has, {name} is fitted "
                    f"as (1 | {name})."
                )
            elif new and name in own:
                self.rows.note(
                    f"No record has the {name} {listing(new)}; each is taken as a new group."
                )

    def _observations(self) -> Observations:
        family, response, rows = family_named(self.response.family), self.response, self.rows
        if family.is_count and not (response.exposure or response.trials):
            rows.add_column(name := f"{_ONE} ({self.expression})", np.ones(len(rows.row)))
            response = (
                replace(response, trials=name)
                if family.is_bounded
                else replace(response, exposure=name)
            )
        seen = family.read(self.expression, rows, response)
        rows.refuse(~seen.observed, f"'{self.expression}' cannot be used")
        if self.unsettled and self.unsettled.what == "power":
            inner = self.unsettled.inner
            remedy = f"add a number to it, as in boxcox({inner} + 1)"
            rows.refuse(
                ~(Transform.parse(inner).apply(seen.raw)[0] > 0), f"{inner} is not above 0", remedy
            )
        return seen

    def _built(
        self, rows: Placed, seen: Observations, weights: np.ndarray | None, panel: Panel | None
    ) -> tuple[Design, Placed]:
        covariates, calls = separate_calls(self.right, CALLED)
        read_columns(covariates, calls, rows)  # a fault is then told of the record, not its copy
        placed, cells = replace(rows, sizes=None).with_stand_ins(), rows.cell_count
        seen, formula = (
            responses.with_blanks_first(seen, cells),
            f"{self.expression} ~ {covariates}",
        )
        design = build_design(formula, placed, self.response, (), panel, calls, lines_of, seen)
        if weights is not None:
            design = replace(design, row_weights=np.append(np.ones(cells), weights))
        return design, placed

    def _settled(self, design: Design, unsettled: Unsettled) -> Design:
        seen = design.observed
        parts = design.raw, design.X.to_numpy(), design.rows.area, design.weights
        self.expression, note = unsettled.learn(*(x[seen] for x in parts))
        self.rows.note(note)
        return replace(design, expression=self.expression)

    def _latent(
        self, asked: list[str], design: Design, placed: Placed, own: list[str]
    ) -> pd.DataFrame:
        """From the areas' means: the population's, or failing that the records'."""
        if asked:
            names = columns_used(latent_terms(asked, placed))
            has_all = self.population and all(map(self.population.cells, names))
            return latent_matrix(asked, self.population if self.population and has_all else placed)
        assert design.columns is not None and design.sample is not None
        terms, population = design.columns.covariates, design.sample.population
        means = placed.by_area(design.columns.matrix(terms))
        if population.kind != "mix" and len(np.unique(population.cell)) == design.cell_count:
            units = replace(placed, cell=population.cell, sizes=population.count, stand_ins=0)
            means = units.by_area(population.columns.matrix(terms))
        S = standardised(means.loc[:, means.std() > 1e-9 * means.abs().max()])
        if not own or S.shape[1] <= _MOST_LATENT_MEANS:
            return S
        axes = np.linalg.svd(S, full_matrices=False)[0][:, :_MOST_LATENT_MEANS]
        placed.note(
            f"The latent covariates are the first {_MOST_LATENT_MEANS} principal components of the "
            f"areas' means of {counted(S.shape[1], 'covariate')}. To choose others, give --latent."
        )
        return standardised(
            pd.DataFrame(axes, S.index).rename(columns=lambda x: f"component_{x + 1}")
        )


def _agrees(rows: Placed, name: str) -> bool:
    ours, theirs = (
        rows.column(name, Use.LABELS),
        rows.areas.column(name, Use.LABELS).iloc[rows.cell],
    )
    if ours.dtype == theirs.dtype == float:
        return np.allclose(ours, theirs, rtol=1e-6, atol=0, equal_nan=True)
    return np.array_equal(ours.astype(str), theirs.astype(str))


def _require_agreement(rows: Placed, name: str) -> None:
    if not _agrees(rows, name):
        raise InputError(
            f"Column '{name}' differs between {rows.own.table.source} and "
            f"{rows.areas.cells(name)[0][0].source}; rename or remove one."
        )


def _require_defined(
    indicators: list[Indicator], design: Design, response: Response, has_population: bool
) -> None:
    size, far = response.exposure or response.trials, design.transform.undo(np.array([200.0, 400]))
    for x in indicators:
        if x.kind == "total" and not has_population:
            raise InputError("A total needs the population; give it with --poststratify.")
        if size and x.kind not in ("mean", "total"):
            raise InputError(
                f"With '{size}', a record is a group of units, so {x} is not defined; "
                "use mean or total."
            )
        if x.kind == "gini" and np.nanmean(design.raw) <= 0:
            raise InputError(f"gini needs a positive mean, and {design.response_column} has none.")
        needs_mean = x.kind in ("mean", "total", "gini")
        if needs_mean and design.family.has_heavy_tails and abs(far[1]) > 4.5 * abs(far[0]):
            raise InputError(
                f"If {design.expression} is {design.family.title}, {design.response_column} has no "
                f"mean, and so no {x}. Ask for quantile=0.5, or use --family gaussian or gamma."
            )


def _added_up(design: Design, rows: Placed) -> tuple[Placed, Observations] | None:
    """One row for the records that are alike, if that saves many. The likelihood is the same."""
    assert design.columns is not None and design.at_risk is not None
    cells = rows.cell_count
    kinds = design.columns.patterns()[cells:] * cells + rows.cell
    _, first, place = np.unique(kinds, return_index=True, return_inverse=True)
    if len(first) > 0.9 * len(kinds):
        return None
    weights = design.weights[cells:]
    raw, at_risk = (np.bincount(place, weights * x[cells:]) for x in (design.raw, design.at_risk))
    rows.note(
        f"Records that are alike were added up, into {len(first):,} rows. That leaves the "
        "likelihood as it was, but the score and the checks are of those rows."
    )
    return rows.taking(first), Observations(expression=design.expression, raw=raw, at_risk=at_risk)
