"""CmdStan through cmdstanpy, with each program compiled once into the user's cache."""

import hashlib
import logging
import os
import re
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import psutil
from filelock import FileLock

from arealstan.cache import cache_folder
from arealstan.engines.interface import Draws
from arealstan.engines.nuts import SAMPLE_STATS, StanEngine, iteration_progress, refresh
from arealstan.errors import ArealstanError, first_line
from arealstan.options import Sampling
from arealstan.programs.program import Program
from arealstan.progress import track

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "IProgress not found")  # about a progress bar we never show
    import cmdstanpy

OLDEST_VERSION = (2, 37)
_EXECUTABLE_SUFFIX = ".exe" if os.name == "nt" else ""
T = TypeVar("T")


class CmdStanUnavailable(ArealstanError):
    pass


class CmdStan(StanEngine):
    name = "cmdstan"

    def __init__(self) -> None:
        try:
            self.folder = Path(cmdstanpy.cmdstan_path())
            with _quiet_cmdstanpy():
                found = cmdstanpy.cmdstan_version()
        except (ValueError, OSError) as error:
            where = os.environ.get("CMDSTAN")
            reason = f"CMDSTAN names {where}, which is not a built CmdStan" if where else None
            raise CmdStanUnavailable(reason or "CmdStan is not installed") from error
        if found is None or found[:2] < OLDEST_VERSION:
            oldest = ".".join(map(str, OLDEST_VERSION))
            raise CmdStanUnavailable(f"the CmdStan in {self.folder} is older than {oldest}")
        self.version = ".".join(map(str, found))

    def executable_path(self, program: Program) -> Path:
        """Keyed on all that changes the build: source, CmdStan and its make options."""
        options = self.folder / "make" / "local"
        key = hashlib.sha256(f"{program.source}\0{self.version}\0{self.folder}\0".encode())
        key.update(options.read_bytes() if options.is_file() else b"")
        return cache_folder() / "cmdstan" / key.hexdigest()[:20] / f"model{_EXECUTABLE_SUFFIX}"

    def compile(self, program: Program, progress: bool) -> Path:
        executable = self.executable_path(program)
        if executable.exists():
            return executable
        executable.parent.mkdir(parents=True, exist_ok=True)
        label = f"Compiling {program.name} with CmdStan (needed only once)"
        # Built aside and moved in, so that an interrupted build is never taken for a whole one.
        with (
            track(label, show=progress),
            FileLock(executable.parent / "build.lock"),
            tempfile.TemporaryDirectory(prefix="arealstan") as build,
        ):
            if not executable.exists():
                source = Path(build) / "model.stan"
                source.write_text(program.source, encoding="utf-8")
                self._check_syntax(program, source)
                try:
                    built = _interruptibly(lambda: cmdstanpy.compile_stan_file(source), build)
                except ValueError as error:
                    advice = "\nThe stanli engine needs no compiler: try --engine stanli."
                    raise program.failure("compile", str(error)[-1500:] + advice) from error
                Path(shutil.copy(built, executable.with_suffix(".partial"))).replace(executable)
        return executable

    def _check_syntax(self, program: Program, source: Path) -> None:
        """stanc alone gives its message without make's noise around it."""
        stanc = self.folder / "bin" / f"stanc{_EXECUTABLE_SUFFIX}"
        result = subprocess.run([stanc, "--info", source], capture_output=True, text=True)
        if result.returncode:
            raise program.failure("compile", result.stderr)

    def sample(
        self, program: Program, data: Mapping[str, Any], sampling: Sampling, progress: bool
    ) -> Draws:
        executable = self.compile(program, progress)
        with tempfile.TemporaryDirectory(prefix="arealstan") as output:

            def run() -> cmdstanpy.CmdStanMCMC:
                return cmdstanpy.CmdStanModel(exe_file=executable).sample(
                    data,
                    seed=sampling.seed,
                    chains=sampling.chains,
                    parallel_chains=sampling.parallel_chains,
                    iter_warmup=sampling.warmup,
                    iter_sampling=sampling.draws,
                    adapt_delta=sampling.target_accept,
                    max_treedepth=sampling.max_depth,
                    sig_figs=17,
                    output_dir=output,
                    refresh=refresh(sampling),
                    show_progress=False,
                    show_console=progress,
                    force_one_process_per_chain=True,
                )

            started = time.perf_counter()
            label = f"Sampling {program.name} with CmdStan"
            try:
                with iteration_progress(label, sampling, progress):
                    fit = _interruptibly(run, output)
            except (RuntimeError, ValueError) as error:
                raise program.failure("sample", _last_complaint(Path(output), error)) from error
            seconds = time.perf_counter() - started

            shape = (sampling.chains, sampling.draws)
            with _quiet_cmdstanpy():
                variables = fit.stan_variables()
                stats = fit.method_variables()
        return Draws(
            variables={name: x.reshape(shape + x.shape[1:]) for name, x in variables.items()},
            sample_stats={ours: stats[stans].T for stans, ours in SAMPLE_STATS.items()},
            seconds=seconds,
            program=program,
        )


def install(version: str | None = None) -> None:
    """Download and build CmdStan where cmdstanpy looks for it."""
    failure = "Could not install CmdStan ({}); the stanli engine works without it."
    try:
        done = cmdstanpy.install_cmdstan(version=version, progress=True, cores=os.cpu_count() or 1)
    except Exception as error:
        raise ArealstanError(failure.format(first_line(error))) from error
    if not done:
        raise ArealstanError(failure.format("it needs github.com, make and a C++ compiler"))


@contextmanager
def _quiet_cmdstanpy() -> Iterator[None]:
    """Its log would repeat, in other words, what our errors and diagnostics say."""
    logger = logging.getLogger("cmdstanpy")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _interruptibly(work: Callable[[], T], folder: str) -> T:
    """Run cmdstanpy so that Ctrl-C ends the processes it started on `folder`.

    Left alone, it would go on to start every waiting chain.
    """
    marker = Path(folder).name
    with _quiet_cmdstanpy(), ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            while not wait([future], timeout=0.2).done:
                pass
        finally:
            while not future.done():
                for child in psutil.Process().children(recursive=True):
                    with suppress(psutil.Error):
                        if any(marker in word for word in child.cmdline()):
                            child.kill()
                wait([future], timeout=0.05)
        return future.result()


def _last_complaint(output: Path, error: Exception) -> str:
    consoles = "".join(file.read_text(errors="replace") for file in output.glob("*stdout.txt"))
    complaints = re.findall(r"^.*(?:Exception|Error|failed).*$", consoles, re.MULTILINE)
    located = [line for line in complaints if ", line " in line]
    return (located or complaints or [" ".join(str(error).split())[:400]])[-1].strip()
