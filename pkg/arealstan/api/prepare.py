"""`prepare`: a problem to fit elsewhere, and the way back."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from arealstan.api.building import read_problem
from arealstan.api.fit import Fit
from arealstan.api.fitting import wrap
from arealstan.api.keywords import PreparingOptions
from arealstan.areas.join import TableSource
from arealstan.engines.edits.review import Review
from arealstan.engines.imported import import_draws
from arealstan.engines.problem import Problem
from arealstan.errors import InputError, listing, warn_of
from arealstan.files.maps import MapSource
from arealstan.files.staging import staged
from arealstan.keywords import takes
from arealstan.options import PREPARING, Running
from arealstan.programs.own import set_by_program
from arealstan.programs.program import Program
from arealstan.workbench.calibration import Calibration, calibrate
from arealstan.workbench.prior_check import PriorCheck
from arealstan.workbench.simulation import Simulation


class Prepared:
    """What `arealstan.prepare` returns: a Stan program and its data, to check or to fit elsewhere.

    Example:
        >>> print(prepared)
    """

    def __init__(self, problem: Problem, columns: pd.DataFrame) -> None:
        self._problem, self._columns = problem, columns

    def __repr__(self) -> str:
        problem = self._problem
        return (
            f"{problem.plain_program().name}.stan, prepared for {problem.formula}\n"
            f"{problem.model.describe_map()}\nModel: {problem.model.describe()}"
        )

    def stan_code(self) -> str:
        """The model's plain program with the chosen priors written in, or your `stan_file`.

        Example:
            >>> print(prepared.stan_code())
        """
        return self._problem.plain_program().source

    def stan_data(self) -> dict[str, Any]:
        """The data that the program declares, as numbers and lists. Areas are in the map's order.

        Example:
            >>> print(prepared.stan_data()["N"])
        """
        data = self._problem.data_for(self._problem.plain_program())
        return {name: np.asarray(value).tolist() for name, value in data.items()}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write model.stan and data.json. A model.stan that differs is never overwritten.

        Example:
            >>> prepared.save("for-r")
        """
        folder, code = Path(folder).expanduser(), self.stan_code().encode()
        if (program := folder / "model.stan").exists() and program.read_bytes() != code:
            raise InputError(f"{program} holds another program; choose another folder.")
        if (data := folder / "data.json").exists() and not program.exists():
            raise InputError(f"That would overwrite {data}; choose another folder.")
        with staged(folder) as scratch:
            (scratch / program.name).write_bytes(code)
            (scratch / data.name).write_text(json.dumps(self.stan_data()), encoding="utf-8")
        return folder

    def simulate(self, seed: int | None = None, **parameters: Any) -> pd.DataFrame:
        """A table that `fit` takes with the same options, whose response this model has made.

        Beside it are `true_mean` and `true_mean_original`, which answer to a fit's estimates, and
        each parameter, as in `true_sigma`.

        Args:
            seed: The same one gives the same table.
            parameters: Values to hold, such as `sigma=0.1` or `beta=[5, 0.9]`. The rest are drawn
                from their priors.

        Example:
            >>> made = prepared.simulate(seed=1, sigma_mu=0.1, beta=[5, 0.9])
            >>> arealstan.fit(formula, made, moe="income_moe", model="iid")
        """
        return simulation(self, seed, parameters).data

    def prior_check(self, seed: int | None = 1, *, progress: bool = True) -> PriorCheck:
        """Whether the priors make maps and responses like yours.

        Example:
            >>> print(prepared.prior_check())
        """
        return PriorCheck(self._problem, seed, progress)

    def calibrate(
        self,
        count: int = 100,
        seed: int = 1,
        *,
        engine: str = Running.engine,
        folder: str | os.PathLike[str] | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: bool = True,
    ) -> Calibration:
        """Whether fits recover what the model simulates: simulation-based calibration.

        Args:
            count: How many data sets to simulate and fit.
            seed: Of the simulations and the fits.
            engine: By default the one that `fit` would use. Quadrature is far quicker than NUTS.
            folder: Where each fit's ranks are kept, so that a killed run resumes. By default
                it is in arealstan's cache.
            workers: Local processes; by default one a core.
            scheduler: The address of a Dask scheduler to use instead.
            progress: Whether to show progress on standard error.

        Example:
            >>> print(prepared.calibrate(10, engine="quadrature", folder="calibration"))
        """
        study = {"workers": workers, "scheduler": scheduler, "progress": progress}
        return calibrate(self._problem, count, seed, engine, folder, **study)

    def result(
        self,
        draws: Any,
        *,
        stan_file: str | os.PathLike[str] | None = None,
        level: float = Running.level,
        progress: bool = Running.progress,
        cv_limits: Sequence[float] | str = Running.cv_limits,
    ) -> Fit:
        """A normal fit, with maps and a report, from draws that were made elsewhere.

        Args:
            draws: A fit of cmdstanpy or stanli; or CmdStan's CSV files, or their folder.
            stan_file: The program that made them, if you edited it.
            level: The probability inside each interval.
            progress: Whether to show progress on standard error.
            cv_limits: The coefficients of variation that set the reliability flags.

        Raises:
            InputError: If the draws are not of this program and these data.

        Example:
            >>> import stanli
            >>> model = stanli.Model(stan_code=prepared.stan_code(), data=prepared.stan_data())
            >>> brought_back = prepared.result(model.sample(seed=1, refresh=0))
        """
        problem, running = (
            self._problem,
            Running(level=level, progress=progress, cv_limits=cv_limits),
        )
        if stan_file is not None:
            own = Program.read(Path(stan_file).expanduser())
            problem = replace(
                problem,
                own_program=own,
                own_priors=set_by_program(own, problem.model, problem.priors),
            )
        program = problem.plain_program()
        found = import_draws(draws, program)
        declared = program.declared_in("parameters")
        if absent := [
            x for x in declared if x not in found.draws.variables and not declared[x].sizes
        ]:
            raise InputError(
                f"These draws are not of {program.name}.stan: they lack {listing(absent)}."
            )
        review = Review(problem, program, problem.data_for(program), found.sampling.seed, progress)
        review.require_origin(found.draws)
        found.draws.variables.update(
            problem.model.area.derive(found.draws.variables, found.sampling.seed)
        )
        review.after_sampling(found.draws)
        return Fit(wrap(problem, found.draws, found.engine, found.sampling, running))


@takes(PREPARING)
def prepare(
    formula: str | Sequence[str],
    areas: MapSource,
    *,
    data: TableSource | Sequence[TableSource] | None = None,
    **options: Unpack[PreparingOptions],
) -> Prepared:
    """Read and check everything as `fit` does, but stop before sampling.

    Args:
        formula: For example "log(income) ~ log(housing_cost)".
        areas: A GeoDataFrame or a map file. A plain table will do if no shapes are needed.
        data: Frames or table files to join to the map.

    Example:
        >>> prepared = arealstan.prepare("log(income) ~ 1", florida, model="iid", moe="income_moe")
    """
    problem, columns = read_problem(formula, areas, data, options)
    warn_of(problem.notes)
    return Prepared(problem, columns)


def simulation(prepared: Prepared, seed: int | None, given: Mapping[str, Any]) -> Simulation:
    """For the command, which also draws it."""
    return Simulation(prepared._problem, prepared._columns, seed, given)  # noqa: SLF001
