"""stanli: Stan without a C++ compiler."""

import time
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import stanli

from arealstan.engines.interface import Draws
from arealstan.engines.nuts import SAMPLE_STATS, StanEngine, iteration_progress, refresh
from arealstan.options import Sampling
from arealstan.programs.program import Program


class Stanli(StanEngine):
    name = "stanli"
    version = version("stanli")

    def sample(
        self, program: Program, data: Mapping[str, Any], sampling: Sampling, progress: bool
    ) -> Draws:
        try:
            model = stanli.Model(stan_code=program.source, data=dict(data), seed=sampling.seed)
        except RuntimeError as error:
            message = str(error).partition(" | in: ")[0]  # what follows is its syntax tree
            if "unsupported" in message:
                message += " (a limit of stanli; CmdStan runs all of Stan: see `arealstan engines`)"
            raise program.failure("compile", message) from error

        started = time.perf_counter()
        try:
            with iteration_progress(f"Sampling {program.name} with stanli", sampling, progress):
                fit = model.sample(
                    seed=sampling.seed,
                    chains=sampling.chains,
                    parallel_chains=sampling.parallel_chains,
                    warmup=sampling.warmup,
                    samples=sampling.draws,
                    delta=sampling.target_accept,
                    max_depth=sampling.max_depth,
                    refresh=refresh(sampling) if progress else 0,
                )
        except RuntimeError as error:
            raise program.failure("sample", str(error)) from error
        seconds = time.perf_counter() - started
        del model  # on a large map its workspace is as big as the draws

        shape = (sampling.chains, sampling.draws)
        return Draws(
            variables={name: np.ascontiguousarray(fit.draws(name)) for name in fit.variables},
            sample_stats={ours: fit[stans].reshape(shape) for stans, ours in SAMPLE_STATS.items()},
            seconds=seconds,
            program=program,
        )
