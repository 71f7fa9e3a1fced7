"""Draws from a model's priors, and the data that they make. No sampler's density is used.

So a fit of such data can show a wrong Jacobian, or a likelihood that counts a row twice.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import least_squares

from arealstan.design.coefficients import coefficient_prior
from arealstan.design.design import Design
from arealstan.design.guesses import guesses
from arealstan.engines.problem import Problem
from arealstan.engines.space import Space
from arealstan.errors import InputError, listing, require_choice
from arealstan.hyperparameters import Values
from arealstan.terms.areas.nnsd import Nnsd
from arealstan.terms.areas.nnsd_paper import PaperNnsd

if TYPE_CHECKING:
    from arealstan.engines.following.responses import Responses

MOST_AREAS = 5_000
"""Effects are drawn through a dense factor."""
_FIRST_SWEEPS, _WIDTH, _ESCAPED = 30, 16.0, 45.0
_NEAR_BOUND = 1e-9


@dataclass(frozen=True)
class Truth:
    values: Values
    beta: np.ndarray
    mu: np.ndarray
    """On the program's own scale."""
    outcome: np.ndarray
    """What the family's density is of. NaN where the real data have no response."""


class PriorDraws:
    """Of the hyperparameters and beta, by slice sampling, which needs only their density."""

    def __init__(self, problem: Problem) -> None:
        """`problem` has fixed positions, and has been followed."""
        self.space = space = Space(problem.model, problem.priors)
        design, self._start = problem.model.design, space.starts[0]
        self._prior, self._rough = (
            coefficient_prior(problem.priors, design),
            guesses(design, problem.priors),
        )
        stated = (problem.priors.get(f"beta[{x}]", problem.priors.get("beta")) for x in design.X)
        self._held = list(held := space.held(space.values(self._start)))
        self.flat = [
            name
            for at, (name, prior) in enumerate(zip(design.X, stated, strict=True))
            if prior and prior.family == "flat" and at not in held
        ]
        """The coefficients that have no prior."""
        # A held coefficient moves in its own units, so its coordinate stays where it is.
        moved = (space.held(space.values(x)) for x in self._start + np.eye(len(self._start)))
        self._moving = [at for at, x in enumerate(moved) if x == held]

    def values(self, point: np.ndarray, beta: np.ndarray) -> Values:
        return self.space.values(point) | self.space.holding(beta)

    def chain(self, rng: np.random.Generator, thin: int = 2) -> Iterator[tuple[np.ndarray, ...]]:
        """Without end: a point, and beta."""
        held, count = self._held, len(self._start)
        mean, covariance = self._prior["beta_mean"], self._prior["beta_covariance"]
        precision, root = (
            np.linalg.inv(covariance[np.ix_(held, held)]),
            np.linalg.cholesky(covariance),
        )
        sds = np.linalg.norm(self._rough.beta_guess_root, axis=1)

        def log_density(state: np.ndarray) -> float:
            gap = (state[count:] - mean)[held]
            with np.errstate(all="ignore"):
                total = self.space.log_prior_of(self.values(state[:count], state[count:]))
            return float(total - gap @ precision @ gap / 2)

        state, sweeps = np.append(self._start, self._rough.beta_guess), _FIRST_SWEEPS
        while True:
            for _ in range(sweeps):
                for at in self._moving:
                    _slice(log_density, state, at, _WIDTH, rng)
                for at in held:
                    _slice(log_density, state, count + at, sds[at] * 10 ** rng.uniform(1, 5), rng)
                self._require_proper(state[:count])
            beta = mean + root @ rng.standard_normal(len(mean))
            beta += covariance[:, held] @ precision @ (state[count:] - beta)[held]
            yield state[:count].copy(), beta
            sweeps = thin

    def _require_proper(self, point: np.ndarray) -> None:
        if np.abs(point).max(initial=0) > _ESCAPED:
            own, values = self.space.model.hyperparameters, self.space.values(point)
            with np.errstate(all="ignore"):
                far = {x: np.abs(np.vectorize(own[x].coordinate)(values[x])).max() for x in own}
            raise InputError(
                f"{max(far, key=lambda x: far[x])} has no proper prior, or one far too wide to "
                "draw from. Give it a narrower one."
            )


def _slice(
    log_density: Callable[[np.ndarray], float],
    state: np.ndarray,
    at: int,
    width: float,
    rng: np.random.Generator,
) -> None:
    """Neal's (2003) update of one entry, in place: a wide interval, which shrinks."""
    level, now = log_density(state) - rng.exponential(), state[at]
    ends = now + width * (np.array([0, 1]) - rng.random())
    while True:
        state[at] = rng.uniform(*ends)
        if log_density(state) > level or state[at] == now or level == -np.inf:
            return
        ends[int(state[at] > now)] = state[at]


class Generator:
    def __init__(self, problem: Problem) -> None:
        model, self.problem = problem.model, problem
        if len(model.layout.ids) > MOST_AREAS:
            raise InputError(
                f"The map has {len(model.layout.ids):,} areas, and a simulation takes at most "
                f"{MOST_AREAS:,}; check the model on a part of it."
            )
        self.followed = stated(problem)
        self.model, self.design = self.followed.model, model.design
        self.priors = PriorDraws(self.followed)

    @cached_property
    def responses(self) -> "Responses | None":
        """If the likelihood is the user's."""
        if not self.model.design.own_likelihood:
            return None
        from arealstan.engines.following.responses import Responses  # it needs stanli

        return Responses(self.model.edit)  # type: ignore[attr-defined]

    def truths(
        self, rng: np.random.Generator, given: Mapping[str, Any] | None = None
    ) -> Iterator[Truth]:
        """Without end. What is `given` is held, and the rest comes from the priors."""
        fixed, slopes = self._read(given or {})
        if absent := [
            x for x in self.priors.flat if self.design.X.columns.get_loc(x) not in slopes
        ]:
            raise InputError(f"beta has a flat prior for {listing(absent)}, so it cannot be drawn.")
        for point, beta in self.priors.chain(rng):
            beta[list(slopes)] = list(slopes.values())
            values = self.priors.values(self._moved(point, fixed) if fixed else point, beta) | fixed
            area = self.problem.model.area
            if isinstance(area, Nnsd) and area.has_latent_space and not area.fixes_positions:
                values["z"] = area.draw_positions(self.problem.priors, rng)
            mu = self.design.X.to_numpy() @ beta + self._effects(values, rng)
            yield Truth(values, beta, mu, self._outcome(mu, values, rng))

    def _read(self, given: Mapping[str, Any]) -> tuple[Values, dict[int, float]]:
        columns, fixed = list(self.design.X.columns), {}
        slopes: dict[int, float] = {}
        usual = self.priors.space.values(self.priors.space.starts[0])
        known = {name: x for name, x in self.model.hyperparameters.items() if name in usual}
        for name, value in given.items():
            if name == "beta" and isinstance(value, Mapping):
                slopes |= self._read({f"beta[{x}]": y for x, y in value.items()})[1]
                continue
            require_choice("parameter", name, [*known, "beta", *(f"beta[{x}]" for x in columns)])
            shape = (len(columns),) if name == "beta" else np.shape(usual.get(name, 0))
            own = known.get(name)
            low, high = (own.lower, own.upper) if own else (-np.inf, np.inf)
            try:
                number = np.asarray(value, float).reshape(shape)
            except (TypeError, ValueError):
                number = np.array(np.nan)
            if not (np.isfinite(number) & (low <= number) & (number <= high)).all():
                count = f"{shape[0]} numbers" if shape else "a number"
                within = f" from {low:g} to {high:g}" * bool(np.isfinite([low, high]).any())
                raise InputError(f"{name} must be {count}{within}, not {value}.")
            if own:
                fixed[name] = number.clip(low + _NEAR_BOUND, high - _NEAR_BOUND)
            else:
                places = range(len(columns)) if name == "beta" else [columns.index(name[5:-1])]
                slopes |= dict(zip(places, number.ravel().tolist(), strict=True))
        return fixed, slopes

    def _moved(self, point: np.ndarray, fixed: Values) -> np.ndarray:
        """The point that has these values, and otherwise this one's. Others follow from them."""
        space, known = self.priors.space, self.model.hyperparameters

        def coordinates(values: Values) -> np.ndarray:
            own = [np.vectorize(known[x].coordinate)(values[x]) for x in known if x in values]
            return np.hstack([*own, np.log(values.get("delta_length", 1))])

        wanted = coordinates(space.values(point) | fixed)
        with np.errstate(all="ignore"):
            return least_squares(
                lambda x: np.nan_to_num(
                    coordinates(space.values(x)) - wanted, posinf=1e3, neginf=-1e3
                ),
                point,
            ).x

    def _effects(self, values: Values, rng: np.random.Generator) -> np.ndarray:
        model = self.model
        if isinstance(area := self.problem.model.area, PaperNnsd):
            return area.draw_effects(values, self.problem.discrete, rng)
        total = np.zeros(len(self.design.raw)) + sum(x.offset(values) for x in model.others)
        for block in model.blocks:
            try:
                drawn = block.structure.draw(values, lambda size: rng.standard_normal((size, 1)))
            except np.linalg.LinAlgError:
                raise InputError(
                    "The effects' covariance is not positive definite at some values that the "
                    "priors allow. p must be a correlation matrix at all of them."
                ) from None
            total += block.sd(values) * (block.design @ drawn[:, 0])
        return total

    def _outcome(self, mu: np.ndarray, values: Values, rng: np.random.Generator) -> np.ndarray:
        design, found = self.design, np.full(len(mu), np.nan)
        rows = np.flatnonzero(design.informed)
        if self.responses:
            found[rows] = self.responses.draw(rng, rows, mu[rows], values)
        elif design.panel and design.has_overlap:
            white = rng.standard_normal((design.split.layers, design.rows.areas))
            errors = np.linalg.cholesky(design.panel.error_correlation) @ white
            found[rows] = (mu + design.known * errors.ravel())[rows]
        else:
            with np.errstate(over="ignore"):
                found[rows] = design.family.simulate(rng, mu[rows], design.known[rows], values)
        return found

    def usual_mu(self, truth: Truth) -> np.ndarray:
        """On the scale of the direct estimates."""
        convert = self.model.design.usual_mu
        return convert(truth.mu) if convert else truth.mu

    def parameters(self, truth: Truth) -> dict[str, float]:
        found = {f"beta[{x}]": float(y) for x, y in zip(self.design.X, truth.beta, strict=True)}
        for name in (x for x in self.model.hyperparameters if x in truth.values):
            value = np.asarray(truth.values[name])
            labels = [f"{name}[{x + 1}]" for x in range(value.size)] if value.ndim else [name]
            found |= dict(zip(labels, value.ravel().tolist(), strict=True))
        return found

    def as_design(self, truth: Truth) -> Design:
        """The real design, with the simulated response. Errors stay, on the model's scale."""
        design = self.design
        made = replace(design, raw=truth.outcome, hidden=None, reported_se=None, real=design)
        if design.family.link:
            return made
        with np.errstate(all="ignore"):
            raw = design.transform.undo(truth.outcome)
            se = design.direct[1] / design.transform.apply(raw)[1]
        return replace(made, raw=raw, raw_se=None if design.noise_unknown else se)


def stated(problem: Problem, only_priors: bool = False) -> Problem:
    """The model as its program states it, with fixed positions, whatever its Jacobians."""
    design = problem.model.design
    if design.sample or design.parts:
        raise InputError(
            "This check takes one response, with a row for each area. It does not take "
            f"{'--records' if design.sample else 'several responses'}."
        )
    fixed = problem if problem.model.area.is_as_published else problem.with_fixed_positions()
    program = problem.own_program
    if program is None or (problem.own_is_shipped and not problem.own_priors):
        return replace(fixed, own_program=None)
    from arealstan.engines.following.edit import Unfollowable  # these need stanli
    from arealstan.engines.following.model import follow
    from arealstan.engines.following.proof import prove_effects
    from arealstan.engines.following.running import check_syntax

    check_syntax(program)
    try:
        found = follow(fixed, generative=not only_priors, only_priors=only_priors)
        if not only_priors:
            prove_effects(found)
    except Unfollowable as error:
        raise InputError(
            f"{program.name}.stan cannot be checked in this way, because {error}."
        ) from None
    return found
