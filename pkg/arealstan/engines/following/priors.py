"""The priors that an edited program states, and the hyperparameters that it adds."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from arealstan.design.guesses import guesses
from arealstan.engines.following.edit import Edit, Unfollowable
from arealstan.engines.following.running import Density, Formula, compiled, declarations
from arealstan.hyperparameters import Coordinates, Hyperparameter, Priors, Values
from arealstan.priors import Prior
from arealstan.programs.flow import Statement, names_in, renamed
from arealstan.terms.base.term import Term

FLAT = Prior("uniform")
"""Stands in for a prior that the program states: its log density is 0."""
MOST_HELD = 6
_HELD = "held_raw"
_SPREADS = np.array([1, -2, 4, -8, 30, -100, 300, -1000])
"""In rough posterior sds: where a coefficient's prior is tried."""
_OFF_CENTRE = 0.3
"""A prior's mode is often a saddle of the likelihood, as no skew is."""
_AREA_DRAWS = ("eps", "mu_mean", "mu_sd", "gap", "spread", "degree", "log_weight")
"""A fit keeps its areas' draws under these names, which would overwrite a parameter's."""


class StatedPriors:
    """The statements that are not the model's own, as a log density of all that they name."""

    def __init__(self, edit: Edit, generative: bool = False) -> None:
        """`generative` reads them as they are written: as draws, whatever Jacobian they have."""
        self._edit, anatomy = edit, edit.anatomy
        original, ours = anatomy.original, {anatomy.signature(x) for x in anatomy.priors}
        lost = [x for x in original.priors if original.signature(x) not in ours]
        self.restated = original.needs(lost).unknown_names
        """The variables whose shipped prior the program does not have."""
        kept = [
            original.signature(x)
            for x in original.priors
            if not original.needs([x]).unknown_names & self.restated
        ]
        self.statements = []
        for statement in anatomy.priors:
            if (signature := anatomy.signature(statement)) in kept:
                kept.remove(signature)  # a second copy counts again
            else:
                self.statements.append(statement)
        self._part = part = anatomy.needs(self.statements)
        code = self._as_draws() if generative else [x.text for x in self.statements]
        self._density = Density(
            compiled(
                functions=part.functions,
                data=declarations(part.data),
                parameters=[*declarations(part.unknowns), "real unused_;"],
                model=[*(x.local for x in part.steps), *code],
            ),
            edit.data(part),
        )

    def _as_draws(self) -> list[str]:
        """A bare `target +=` beside a distribution is taken as a Jacobian, and worked out anew."""
        anatomy, found = self._edit.anatomy, []
        drawn = [x for x in anatomy.priors if re.search(r"~|_lu?pdf\b", x.text)]
        have_draws = anatomy.needs(drawn).unknown_names
        for x in self.statements:
            if x in drawn or not anatomy.needs([x]).unknown_names <= have_draws:
                found.append(x.text)
            left = re.fullmatch(r"(\w+\(.*\)) ?~.*", x.text)
            inside = names_in(left[1]) & anatomy.outer if left else set()
            if left and len(inside) == 1 and not anatomy.flow.declared[min(inside)].sizes:
                name = min(inside)
                ahead, behind = (renamed(left[1], name, f"({name} * (1 {y} 1e-6))") for y in "+-")
                found.append(f"target += log(abs(({ahead} - {behind}) / {name}));")
        return found

    def evaluate(self, values: Values) -> tuple[float, dict[str, np.ndarray]]:
        """The log density, and its slope in each variable."""
        inputs = self._edit.inputs(self._part, values)
        total, slopes = self._density(*inputs.values(), 0.0)
        ends = np.cumsum([np.size(x) for x in inputs.values()], dtype=int)
        found = dict(zip(inputs, np.split(slopes, ends), strict=False))
        return -math.inf if math.isnan(total) else total, found

    @property
    def names(self) -> set[str]:
        return self._part.unknown_names


def declared_hyperparameter(edit: Edit, statement: Statement) -> Hyperparameter:
    """With the bounds that the program gives it."""
    if statement.sizes:
        fault = f"its new parameter {statement.name} is not one number; declare each as a real"
        raise edit.refusal([statement], fault)
    if statement.name in _AREA_DRAWS:
        fault = f"its new parameter {statement.name} has the name of an output here; rename it"
        raise edit.refusal([statement], fault)
    ends = {"lower": -math.inf, "upper": math.inf}
    for end, code in edit.anatomy.bounds(statement.name).items():
        part = edit.program.flow.behind(names_in(code), ())
        edit.require_only(part, set(), f"bound for {statement.name}", [statement])
        ends[end] = Formula(part, "real", f"return {code};")(edit.data(part))
    found = Hyperparameter(statement.name, str(FLAT), "", lower=ends["lower"], upper=ends["upper"])
    found = replace(found, has_any_size=True)
    return replace(found, start=float(found.value(np.zeros(()))))


def started(
    new: Sequence[Hyperparameter], stated: StatedPriors, values: Values
) -> list[Hyperparameter]:
    """Each starts near the mode of its prior."""
    flat = Coordinates(new, dict.fromkeys((x.name for x in new), FLAT))

    def cost(point: np.ndarray) -> float:
        own = flat.values(point)
        total = stated.evaluate(values | own)[0] + flat.log_prior(own) - point @ point / 200
        return min(-total, 1e100)

    if not new:
        return []
    with np.errstate(all="ignore"):
        mode = minimize(cost, flat.starts[0], method="Powell", options={"xtol": 1e-2}).x
        # A step off it, unless the prior is narrow.
        steps = _OFF_CENTRE / 4.0 ** np.arange(20)
        step = next((x for x in steps if cost(mode + x) < cost(mode) + 1), 0)
    return [replace(x, start=float(x.value(y))) for x, y in zip(new, mode + step, strict=True)]


class OwnPriors(Term):
    """It adds nothing to mu. A coefficient whose prior is not normal becomes a hyperparameter."""

    label = "priors"

    def __init__(
        self, edit: Edit, stated: StatedPriors, new: Sequence[Hyperparameter], start: Values
    ) -> None:
        super().__init__(edit.problem.model.layout, edit.design)
        self.stated, self._new, self._edit = stated, list(new), edit
        rough, columns = guesses(edit.design, edit.problem.priors), list(edit.design.X.columns)
        self.centre, self._root = rough.beta_guess, rough.beta_guess_root
        self.sds = np.linalg.norm(self._root, axis=1)
        normal = self._normal_priors(start) if "beta" in stated.names else {}
        is_replaced = "beta" in stated.restated
        self.columns = [
            at
            for at, prior in normal.items()
            if prior is None or (prior.family != "flat" and not is_replaced)
        ]
        self.coefficient_priors = {
            f"beta[{name}]": normal.get(at) or Prior("flat")
            for at, name in enumerate(columns * is_replaced)
        }
        if len(self.columns) > MOST_HELD:
            fault = f"over {MOST_HELD} coefficients have priors that are not independent normals"
            raise edit.refusal([x for x in stated.statements if "beta" in x.reads], fault)

    def _normal_priors(self, start: Values) -> dict[int, Prior | None]:
        """For each coefficient. A normal prior's slope is a line in that coefficient alone."""
        rng, sds = np.random.default_rng(0), self.sds
        betas = self.centre + sds * _SPREADS[:, None] * rng.uniform(0.5, 1, (8, len(sds)))
        slopes = []
        for beta in betas:
            nudged = {name: x * (1 - rng.random() / 1e3) for name, x in start.items()}
            total, slope = self.stated.evaluate(nudged | {"beta": beta})
            if not math.isfinite(total):
                raise Unfollowable("its prior for beta rules some values out")
            slopes.append(slope["beta"])
        found: dict[int, Prior | None] = {}
        for at, (beta, slope) in enumerate(zip(betas.T, np.transpose(slopes), strict=True)):
            rise, level = np.polyfit(beta, slope, 1)
            if not slope.any():
                found[at] = Prior("flat")
            elif rise < 0 and np.allclose(rise * beta + level, slope, 1e-8, 1e-12 * np.ptp(slope)):
                found[at] = Prior("normal", (float(-level / rise), float((-rise) ** -0.5)))
            else:
                found[at] = None
        return found

    @cached_property
    def hyperparameters(self) -> list[Hyperparameter]:
        return self._new

    def coordinates(self, priors: Priors) -> Coordinates:
        rows = self._root[self.columns]
        return _Coordinates(self, priors, np.linalg.cholesky(rows @ rows.T))

    def held(self, values: Values) -> dict[int, np.ndarray]:
        if not self.columns:
            return {}
        return dict(zip(self.columns, np.moveaxis(values[_HELD], -1, 0), strict=True))

    def holding(self, beta: np.ndarray) -> Values:
        return {_HELD: beta[..., self.columns]}


class _Coordinates(Coordinates):
    """The new hyperparameters', and then the held coefficients, in rough posterior sds."""

    def __init__(self, term: OwnPriors, priors: Priors, root: np.ndarray) -> None:
        super().__init__(term.hyperparameters, priors)
        self._term, self._root = term, root

    @property
    def starts(self) -> list[np.ndarray]:
        return [np.append(super().starts[0], np.zeros(len(self._root)))]

    def values(self, points: np.ndarray) -> Values:
        term, white = self._term, points[..., len(self.hyperparameters) :]
        held = {_HELD: term.centre[term.columns] + white @ self._root.T} if term.columns else {}
        return super().values(points) | held

    def log_prior(self, values: Values) -> float:
        beta = self._term.centre.copy()
        beta[self._term.columns] = values.get(_HELD, [])
        return super().log_prior(values) + self._term.stated.evaluate(values | {"beta": beta})[0]
