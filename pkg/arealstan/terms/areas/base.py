"""What every area term provides, beyond what any term does."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from arealstan.areas.cells import WHOLE, Split
from arealstan.areas.layout import Layout
from arealstan.errors import InputError
from arealstan.families.base.measured import NARROWEST_SE
from arealstan.hyperparameters import Hyperparameter, Priors
from arealstan.structures.base import Block, Independent, Structure, incidence, named
from arealstan.terms.base.term import Draws, Fragment, StanData, Term

OWN_SD = "Sd of the part that is each area's own"
SHARED_SD = "Sd of the part of it that neighbours share"
WHOLE_SD = "Sd of what the covariates leave unexplained"


def require_borders(layout: Layout, what: str) -> None:
    if not len(layout.graph.edges):
        raise InputError(
            f"No two areas are neighbours, so {what} has nothing to smooth "
            "over; close gaps with --snap, give --edges, or use --model iid."
        )


class AreaTerm(Term):
    name: ClassVar[str]
    description: ClassVar[str]
    """Of its effects, for a paragraph of methods."""
    file: ClassVar[str]
    """Its fragment's."""
    presets: ClassVar[tuple[str, ...]] = ("default", "paper")
    plain_preset: ClassVar[str] = "default"
    """The preset whose priors its fragment states."""
    most_areas: ClassVar[int] = 300_000
    most_areas_sampled: ClassVar[int] = 15_000
    beyond_limit: ClassVar[str] = "fit it region by region, or merge areas into larger ones"
    has_effect: ClassVar[bool] = True
    has_latent_space: ClassVar[bool] = False
    learns_neighbours: ClassVar[bool] = False
    uses_geography: ClassVar[bool] = True
    fixes_positions: ClassVar[bool] = False
    is_as_published: ClassVar[bool] = False
    """Whether it stands for a paper's whole model, and so takes no other family or term."""
    slope_field: ClassVar[str] = "independent"
    """How a slope varies beside it: independent, borders or kernel."""
    penalised_priors: ClassVar[Mapping[str, str]] = {}
    """For a hyperparameter with a pc prior of its own: its Stan form, with two blanks."""
    stan_steps: ClassVar[tuple[str, ...]] = ("u", "e")

    @property
    def label(self) -> str:  # type: ignore[override]
        return self.name

    @classmethod
    def require_size(cls, areas: int, sampled: bool = False) -> None:
        if areas > cls.most_areas:
            raise InputError(
                f"The map has {areas:,} areas, and the {cls.name} model takes at most "
                f"{cls.most_areas:,}; {cls.beyond_limit}."
            )
        if sampled and areas > cls.most_areas_sampled:
            raise InputError(
                f"The map has {areas:,} areas, and with Stan the {cls.name} model takes at most "
                f"{cls.most_areas_sampled:,}; use --engine quadrature."
            )

    @classmethod
    def own_fragment(cls) -> Fragment:
        return Fragment(f"areas/{cls.file}")

    @property
    def fragment(self) -> Fragment:
        return self.own_fragment()

    @classmethod
    def stem(cls, implied_fixed: bool = False) -> str:
        """The start of its programs' names. Some options imply that positions are fixed."""
        return cls.name + "_free" * (cls.has_latent_space and implied_fixed)

    @property
    def split(self) -> Split:
        """The cells in each of which it has a value."""
        return self.design.panel.area_split if self.design.panel else WHOLE

    @property
    def is_repeated(self) -> bool:
        """Whether each area has a series of effects, or one a response, which can place it."""
        return bool(self.split.periods or self.design.parts)

    @property
    def sds(self) -> list[str]:
        """Its hyperparameters that are in the response's units. The main one comes first."""
        own = [x.name for x in self.hyperparameters]
        return [name for name in ("sigma", "sigma_eps", "sigma_mu") if name in own]

    @cached_property
    def is_pooled(self) -> bool:
        """Whether rows share its values, or some of those have no row."""
        return self.has_effect and not self.design.rows.are_cells(self.split)

    @property
    def stan_input(self) -> str:
        return "unit" * self.is_pooled

    def block(self, name: str, structure: Structure, sd: str) -> Block:
        rows = self.design.rows
        is_spatial = not isinstance(structure, Independent)
        design = incidence(rows.area, rows.areas)
        return Block(name, design, structure, named(sd), is_spatial=is_spatial)

    @property
    def own_block(self) -> Block:
        return self.block("own", Independent(self.design.rows.areas), "sigma_mu")

    def own_sd(self, prior: str) -> Hyperparameter:
        return Hyperparameter("sigma_mu", prior, OWN_SD, start=self.design.scale / 2)

    @cached_property
    def slope_structure(self) -> Structure:
        return Independent(self.design.rows.areas)

    @property
    def tuned_name(self) -> str | None:
        """The file in stan/tuned/ for this family and this term alone, if there may be one."""
        return self.name if self.design.family.is_normal else None

    def notes(self) -> list[str]:
        if not self.design.noise_unknown or self.is_pooled or self.design.sample:
            return []
        if self.design.periods:
            return [
                "With no --se or --moe, whatever is independent from cell to cell is taken as "
                "sampling noise (sigma_y), and smoothed away."
            ]
        return [
            "With no --se or --moe, the data cannot tell sampling noise (sigma_y) from "
            "independent area effects (sigma_mu): the priors split them, and so decide how far "
            "the estimates shrink."
        ]

    def stan_data(self, priors: Priors, declared: Collection[str], given: StanData) -> StanData:
        """If rows are pooled: each one's unit, and how the sampler is to average them."""
        if not self.is_pooled:
            return {}
        design, unit = self.design, self.design.rows.cells(self.split)
        count, noise = (
            self.split.layers * design.rows.areas,
            design.noise_unknown * design.scale / 2,
        )
        precisions = design.informed / (given["guess_se"] ** 2 + noise**2)
        totals = np.bincount(unit, precisions, count) + (NARROWEST_SE / design.scale) ** 2
        return {
            "N_units": count,
            "unit": unit + 1,
            "unit_rows": np.argsort(unit, kind="stable") + 1,
            "unit_start": np.append(0, np.bincount(unit, minlength=count).cumsum()) + 1,
            "row_share": precisions / totals[unit],
            "left_se": totals**-0.5,
        }

    def left_out(
        self, draws: Draws, regression: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """For each draw, the mean and sd of each mu given the others', as its score has them."""
        return None

    @property
    def can_derive_mu(self) -> bool:
        """Whether a program may leave mu to `derive`."""
        return False

    def derive(
        self, draws: Mapping[str, np.ndarray], seed: int, shift: np.ndarray | float = 0.0
    ) -> dict[str, np.ndarray]:
        """Draws that the program leaves to Python, if its responses were moved by `shift`."""
        return {}
