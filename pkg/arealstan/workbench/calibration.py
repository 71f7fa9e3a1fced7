"""Simulation-based calibration (Talts and others, 2018): does a fit recover what was simulated?

It ranks each parameter, one area, the areas' mean, and all the areas' errors together. The ranks'
normal scores must have mean 0 and variance 1. A data set with almost no events, or with vast
counts, is drawn again, which leaves each posterior as it is.
"""

import hashlib
import os
import pickle
import warnings
from dataclasses import asdict, replace
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special, stats

from arealstan.cache import cache_folder
from arealstan.design.design import Design
from arealstan.engines import EXACT, choose_engine, named_engine
from arealstan.engines.assigning import assign
from arealstan.engines.generating import Generator, Truth
from arealstan.engines.interface import Draws
from arealstan.engines.problem import Problem
from arealstan.errors import ArealstanError, InputError, counted, listing
from arealstan.options import Sampling
from arealstan.studies import run_study
from arealstan.workbench.finding import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEWEST, LEVEL, MOST_FAILED = 10, 0.01, 0.05
_CHAIN = {"chains": 1, "warmup": 200, "draws": 400, "cores": 1}
_MOST_TRIES, _LARGEST_COUNT = 2000, 100_000
_ALL_AREAS = "all the areas"


class Calibration(Finding):
    """What `Prepared.calibrate` returns.

    Attributes:
        passed: Whether every true value falls evenly within its posteriors.
        ranks: For each data set, the share of each posterior that lay below the truth.

    Example:
        >>> prepared.calibrate(10, seed=1, engine="quadrature", folder="calibration").passed
    """

    _stem = "calibration"

    def __init__(self, study: pd.DataFrame, engine: str, total: float | None) -> None:
        errors = study["error"].dropna()
        if len(study) - len(errors) < FEWEST / 2:
            raise ArealstanError(
                f"{counted(len(errors), 'fit')} failed. The first: {errors.iloc[0]}"
            )
        self.ranks = pd.DataFrame(list(study["ranks"].dropna()))
        table = self.ranks.apply(_test).T
        table["p"] = (table["p"].astype(float) * len(table)).clip(upper=1)
        self._failed = list(table.index[table["p"] < LEVEL])
        broke = len(errors) > MOST_FAILED * len(study)
        self.passed = not (self._failed or broke or total is not None)
        # Large errors in all the areas mean that their posteriors are too narrow.
        own = {
            "posteriors too low": "posteriors too narrow",
            "posteriors too high": "posteriors too wide",
        }
        table.loc[_ALL_AREAS, "pattern"] = own.get(x := table.loc[_ALL_AREAS, "pattern"], x)
        faults = [f"{name} ({table.loc[name, 'pattern']})" for name in self._failed]
        sentences = [
            f"{'PASSED' if self.passed else 'FAILED'}, on {len(self.ranks)} simulated data sets "
            f"fitted by {engine}.",
            f"The fits do not recover {listing(faults, 6)}. Look for a wrong Jacobian, data that "
            "count twice, or chains that do not mix."
            if faults
            else "Each true value fell evenly within its posteriors. A smaller fault would show "
            "only with more data sets.",
            f"The likelihood adds up to {total:.3g} over all possible responses, and not to 1, so "
            "it is not the density that it simulates from."
            if total is not None
            else "",
            f"{counted(len(errors), 'fit')} failed; the first: {errors.iloc[0]}."
            if len(errors)
            else "",
        ]
        table["pattern"] = table["pattern"].where(table["p"] < LEVEL, "")
        super().__init__(table.infer_objects().rename_axis("quantity"), sentences)

    def _draw(self) -> "Figure":
        from arealstan.figures import checks

        return checks.ranks(self.ranks, self._failed)


def _test(ranks: pd.Series) -> pd.Series:
    """As normal scores, even ranks have mean 0 and variance 1."""
    scores, count = special.ndtri(ranks.to_numpy()), len(ranks)
    shift, squares = scores.sum() / np.sqrt(count), count * scores.var()
    chances = {
        "posteriors too low": stats.norm.sf(shift),
        "posteriors too high": stats.norm.cdf(shift),
        "posteriors too narrow": stats.chi2.sf(squares, count - 1),
        "posteriors too wide": stats.chi2.cdf(squares, count - 1),
    }
    pattern = min(chances, key=lambda x: chances[x])
    covered = ranks.between(0.05, 0.95).mean()
    return pd.Series({"covered_90": covered, "p": 4 * chances[pattern], "pattern": pattern})


def calibrate(
    problem: Problem,
    count: int,
    seed: int,
    engine: str,
    folder: str | os.PathLike[str] | None,
    **study: Any,
) -> Calibration:
    if not isinstance(count, Integral) or count < FEWEST:
        raise InputError(f"A calibration needs at least {FEWEST} data sets, not {count}.")
    sampling = Sampling(seed=seed, **_CHAIN)
    solver, problem = assign(problem, named_engine(engine), Sampling(seed=seed))
    # NUTS samples the paper's model with p in place of B.
    problem = replace(problem, discrete=solver.name == EXACT)
    generator, total = Generator(problem), None
    truth = next(generator.truths(np.random.default_rng(seed)))
    if generator.responses:
        rough = np.nan_to_num(generator.design.rough_y)
        total = generator.responses.total(rough, truth.values)
    # Nothing that was worked out for it goes along, so the same problem has the same bytes.
    layout, design = replace(problem.model.layout), replace(problem.model.design)
    area = type(problem.model.area)(layout, design, problem.model.area.preset)
    own = problem.own_program and replace(problem.own_program)
    packed = pickle.dumps(replace(problem, model=type(problem.model)(area), own_program=own))
    name = "nuts" if solver.name == "cmdstan" and engine != "cmdstan" else solver.name

    def calibrating(model: str, replicate: int) -> dict[str, Any]:
        return {"ranks": _ranks(pickle.loads(packed), name, sampling, replicate)}

    key = [problem.definition(), solver.name, asdict(sampling)]
    model = hashlib.sha256(repr(_plain(key)).encode()).hexdigest()[:16]
    tasks = [{"model": model, "replicate": number} for number in range(count)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* of calibrating failed")  # the verdict says
        found = run_study(
            calibrating, tasks, Path(folder or cache_folder() / "calibration"), **study
        )
    return Calibration(found.reindex(columns=["ranks", "error"]), solver.name, total)


def _plain(value: Any) -> Any:
    """Whose repr is whole, where an array's is cut short."""
    if isinstance(value, dict):
        return {name: _plain(x) for name, x in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.tolist() if isinstance(value, np.ndarray) else value


def _is_usable(design: Design) -> bool:
    """It depends on the data alone, so passing over the rest leaves every posterior as it is."""
    real = design.real
    assert real is not None
    raw = design.raw[real.informed]
    with np.errstate(all="ignore"):
        if not np.isfinite(design.y[real.informed]).all():
            return False
    if design.at_risk is None:
        return True
    inside = (raw > 0) & ((raw < design.at_risk[real.informed]) | (not design.family.is_bounded))
    return bool(inside.mean() > 0.25 and raw.max() < max(_LARGEST_COUNT, 100 * np.nanmax(real.raw)))


def _ranks(problem: Problem, engine: str, sampling: Sampling, replicate: int) -> dict[str, float]:
    rng, generator = np.random.default_rng([sampling.seed, replicate]), Generator(problem)
    usable = (
        x for x in islice(generator.truths(rng), _MOST_TRIES) if _is_usable(generator.as_design(x))
    )
    if (truth := next(usable, None)) is None:
        raise InputError("the priors make almost no data that could be fitted; narrow them")
    made = problem.with_design(generator.as_design(truth))
    # Its score is not used, so that need not be checked against its model block.
    made = replace(made, own_is_shipped=True)
    sampling = replace(sampling, seed=int(rng.integers(2**31)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        draws = choose_engine(engine).solve(made, sampling, False)
    pairs = _parameters(generator, truth, draws) | _areas(made, truth, draws, sampling)
    return {
        name: ((x < true).sum() + rng.random()) / (len(x) + 1) for name, (x, true) in pairs.items()
    }


Pairs = dict[str, tuple[np.ndarray, float]]
"""By name, the draws and the true value."""


def _parameters(generator: Generator, truth: Truth, draws: Draws) -> Pairs:
    true, found = generator.parameters(truth), [draws.variables["beta"][0]]
    for name, x in generator.model.hyperparameters.items():
        if name in truth.values:
            values = draws.variables[name if name in draws.variables else x.variable][0]
            found.append(values.reshape(len(values), -1))
    return {name: (x, true[name]) for name, x in zip(true, np.hstack(found).T, strict=True)}


def _areas(problem: Problem, truth: Truth, draws: Draws, sampling: Sampling) -> Pairs:
    if draws.integral is None:
        mu = draws.variables["mu"][0]
    else:
        from arealstan.engines.quadrature.redraw import redraw  # it needs numba

        name = "mu_program" if draws.integral.attrs.get("own_link") else "mu"
        every, beta = np.arange(sampling.draws), draws.variables["beta"][0]
        blocks = redraw(problem, draws.integral, beta, sampling.seed, [name], every)
        mu = np.concatenate([block[name] for _, block in blocks])
    both = np.vstack([mu, truth.mu])
    errors = (((both - both.mean(axis=0)) / both.std(axis=0)) ** 2).sum(axis=1)
    first = int(np.argmax(problem.model.design.informed))
    return {
        "one area": (mu[:, first], truth.mu[first]),
        "the areas' mean": (mu.mean(axis=1), truth.mu.mean()),
        _ALL_AREAS: (errors[:-1], errors[-1]),
    }
