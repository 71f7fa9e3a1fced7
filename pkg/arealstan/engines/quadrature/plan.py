"""Where each block of effects is worked out. Only its structure and its size decide.

A block may be folded into its rows' own variances; or be dense columns, beside the regression's;
or go to the one solver that a model has.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from arealstan.errors import InputError
from arealstan.hyperparameters import Values
from arealstan.model import Model
from arealstan.structures.base import Block, Independent, LowRank, View
from arealstan.structures.kernel import Kernel
from arealstan.structures.precisions import Icar
from arealstan.structures.products import Separable
from arealstan.structures.solvers.base import Solver, Tangent
from arealstan.structures.solvers.folded import Folded
from arealstan.structures.solvers.joint import Joint
from arealstan.structures.solvers.kronecker import Kronecker
from arealstan.structures.solvers.one_field import OneField
from arealstan.structures.solvers.windowing import is_one_window
from arealstan.structures.solvers.windows import Windowed

MOST_LAYERS_BY_SHAPES = 120
MOST_COLUMNS, MOST_COLUMN_ENTRIES = 4_000, 60_000_000
_FEW_COLUMNS = 150
"""Up to here, columns beside a solver of its own are quicker than one joint factor."""
_FEW_AREAS = 150
"""For a kernel's dense precision to be repeated over periods."""


class Plan:
    def __init__(self, model: Model, views: Sequence[View]) -> None:
        self._design = design = model.design
        self._is_normal, self.has_overlap = design.is_normal, design.has_overlap
        others = [block for term in model.others for block in term.blocks]
        self.own = [x for x in others if x.is_row_wise and not x.is_kept]
        self.columns = [x for x in others if isinstance(x.structure, LowRank)]
        wide = [x for x in others if x not in self.own and x not in self.columns]
        self.solver: Solver | Kronecker
        self.solved: list[Block] = []
        """The blocks that a solver which is not a Kronecker one adds up."""
        if design.has_overlap and not model.over_layers:
            self._only_columns(model.area.blocks + wide)
        elif model.over_layers:
            self._over_layers(model.over_layers.structure, wide, views)
        else:
            self._over_areas(model.area.blocks, wide, views)
        self._require_few_columns()
        ends = np.cumsum([len(design.X.columns), *(x.structure.rank for x in self.columns)])
        self.places = dict(zip(self.columns, map(slice, ends, ends[1:]), strict=False))
        """Of each block's columns, among the regression's."""

    def _only_columns(self, blocks: list[Block]) -> None:
        """Only the Kronecker solver takes errors that correlate, so it is given an empty field."""
        count = self._design.split.layers
        self.columns += blocks
        self.solver = self._kronecker(Separable([], count, lambda _: np.eye(count), True, list))

    def _kronecker(self, separable: Separable) -> Kronecker:
        panel, fields = self._design.panel, [x for x in separable.space if not x.is_row_wise]
        errors = panel.error_correlation if panel and panel.overlap else None
        if separable.count > MOST_LAYERS_BY_SHAPES:
            raise InputError(
                f"There are {separable.count:,} periods, and periods that overlap may number at "
                f"most {MOST_LAYERS_BY_SHAPES}."
            )
        return Kronecker(separable, self._alone(fields), errors, self._design.scale)

    def _over_layers(self, separable: Separable, wide: list[Block], views: Sequence[View]) -> None:
        has_kernel = any(isinstance(x.structure, Kernel) for x in separable.space)
        suits = separable.rows_are_cells and separable.count <= MOST_LAYERS_BY_SHAPES
        needs = has_kernel and self._design.rows.areas > _FEW_AREAS
        if self._design.has_overlap or (suits and (needs or _rank(wide) <= _FEW_COLUMNS)):
            self.columns += wide
            self.solver = self._kronecker(separable)
        else:
            self.solved = separable.expanded() + wide
            self.solver = Joint(self.solved, views)

    def _over_areas(self, area: list[Block], wide: list[Block], views: Sequence[View]) -> None:
        rows, field = self._design.rows, next((x for x in area if not x.is_row_wise), None)
        one_each = np.array_equal(rows.area, np.arange(rows.areas))
        if field and isinstance(field.structure, Kernel):
            alike = [x for x in wide if one_each and x.structure is field.structure]
            rest = [x for x in wide if x not in alike]
            if not is_one_window(rows.areas) or _rank(rest) <= _FEW_COLUMNS:
                self.columns += rest
                own = [x for x in area if x is not field]
                if one_each:
                    self.own, self.solved = own + self.own, [field, *alike]
                    self.solver = self._alone(self.solved)
                else:
                    each = replace(field, design=sparse.eye_array(rows.areas, format="csr"))
                    self.solved = area
                    self.solver = Folded(self._alone([each]), field, next(iter(own), None))
                return
        self.own = [x for x in area if x.is_row_wise] + self.own
        self.solved = [x for x in area if not x.is_row_wise] + wide
        self.solver = self._alone(self.solved) if one_each and not wide else self._joint(views)

    def _joint(self, views: Sequence[View]) -> Solver:
        return Joint(self.solved, views) if self.solved else Solver()

    def _alone(self, blocks: list[Block]) -> Solver:
        """For one structure, with one row an area."""
        match blocks and blocks[0].structure:
            case Kernel() as kernel:
                return Windowed(blocks, kernel, may_sample=self._is_normal)
            case Icar(field=field):
                return OneField(blocks[0], field)
        return Joint(blocks) if blocks else Solver()

    def _require_few_columns(self) -> None:
        count, rows = _rank(self.columns), len(self._design.raw)
        if count > (most := min(MOST_COLUMNS, MOST_COLUMN_ENTRIES // rows)):
            raise InputError(
                f"The other terms have {count:,} effects. Beside a network model on this many "
                f"areas, or periods that overlap, the quadrature engine takes at most {most:,} for "
                f"{rows:,} rows. Use --model bym2, --interaction independent, or fewer levels."
            )

    @property
    def is_exact(self) -> bool:
        return (self.solver.space if isinstance(self.solver, Kronecker) else self.solver).is_exact

    def unknown_noise(self, values: Values) -> np.ndarray | float:
        """The variance that a normal response has beyond its standard error."""
        return values.get("sigma_y", 0.0) ** 2 if self._is_normal else 0.0

    @cached_property
    def _squares(self) -> list[sparse.csr_array]:
        return [block.design.power(2) for block in self.own]

    def own_variance(self, values: Values) -> np.ndarray | float:
        """Of what is independent from row to row."""
        total: np.ndarray | float = 0.0
        for block, squares in zip(self.own, self._squares, strict=True):
            assert isinstance(block.structure, Independent)
            total = total + block.sd(values) ** 2 * (squares @ block.structure.variances(values))
        return total

    @cached_property
    def _fixed(self) -> dict[Block, tuple[np.ndarray, np.ndarray]]:
        roots = {x: x.structure.root({}) for x in self.columns if x.structure.is_fixed}
        return {block: (root, block.design @ root) for block, root in roots.items()}

    def root(self, block: Block, values: Values) -> np.ndarray:
        """From its columns' coefficients to its effects."""
        root = self._fixed[block][0] if block in self._fixed else block.structure.root(values)
        return block.sd(values) * root

    def moves(self, values: Values) -> list[np.ndarray]:
        """The columns, whose coefficients are standard normal."""
        return [
            x.sd(values) * self._fixed[x][1]
            if x in self._fixed
            else x.design @ self.root(x, values)
            for x in self.columns
        ]

    def tangent(self, by_columns: np.ndarray) -> Tangent:
        """From the slope of a density in each entry of all the dense columns."""
        by_roots = {x: x.design.T @ by_columns[:, place] for x, place in self.places.items()}
        return lambda values: sum(
            np.vdot(x, self.root(block, values)) for block, x in by_roots.items()
        )

    @cached_property
    def not_effects(self) -> tuple[View, View] | None:
        """Over the rows: what the solver adds up besides the areas' effects; and all the rest."""
        sides = [[x for x in self.solved if (x.role == "area") is side] for side in (False, True)]
        if not sides[0]:
            return None
        return _added(sides[0]), _added(sides[1] or [_nothing(sides[0][0])])

    @cached_property
    def effect_columns(self) -> View | None:
        blocks = [x for x in self.columns if x.role == "area"]
        return _added(blocks) if blocks else None

    @cached_property
    def spatial(self) -> View | None:
        """The part of the areas' effects that neighbours share, unless it is all that is solved."""
        blocks = [x for x in self.solved + self.columns if x.is_spatial]
        return _added(blocks) if blocks and blocks != self.solved else None


def _rank(blocks: Sequence[Block]) -> int:
    return sum(block.structure.rank for block in blocks)


def _added(blocks: Sequence[Block]) -> View:
    return View({block.name: block.design for block in blocks})


def _nothing(block: Block) -> Block:
    return replace(block, design=sparse.csr_array(block.design.shape))
