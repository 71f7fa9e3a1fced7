"""Running one contender as a process of its own, for its time and peak memory."""

import argparse
import json
import math
import os
import platform
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

HERE = Path(__file__).resolve().parent


def parser(description: str | None) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description)
    options.add_argument(
        "--validation",
        type=Path,
        default=os.environ.get("AREALSTAN_VALIDATION"),
        help="the folder of large data sets; default: AREALSTAN_VALIDATION",
    )
    options.add_argument("--out", type=Path, default=HERE / "results")
    return options


def measure(module: str, function: str, **arguments: Any) -> dict[str, Any]:
    """What `module.function(**arguments)` returns, with the whole process's cost."""
    call = f"{module}.{function}(**json.loads(sys.argv[1]))"
    code = f"import json, sys, {module}; print('\\n' + json.dumps({call}, default=float))"
    printed, spent = cost([sys.executable, "-c", code, json.dumps(arguments, default=str)])
    return json.loads(printed.splitlines()[-1]) | spent


def cost(
    words: list[str], limit: float | None = None, **variables: str
) -> tuple[str, dict[str, float]]:
    """What a command prints, and its time and peak memory. `variables` join its environment.

    After `limit` seconds it is stopped, which is no failure.
    """
    started, environment = time.perf_counter(), os.environ | variables
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    process = subprocess.Popen(words, cwd=HERE, stdout=subprocess.PIPE, text=True, env=environment)
    timer = threading.Timer(limit or threading.TIMEOUT_MAX, process.kill)
    timer.daemon = True
    timer.start()
    printed = process.stdout.read()
    was_stopped = time.perf_counter() - started >= (limit or math.inf)
    timer.cancel()
    _, status, usage = os.wait4(process.pid, 0)
    if status and not was_stopped:
        raise RuntimeError(f"This failed: {words}")
    gigabytes = usage.ru_maxrss / (1e9 if platform.system() == "Darwin" else 1e6)
    return printed, {"total_seconds": time.perf_counter() - started, "peak_gb": gigabytes}


def publish(table: pd.DataFrame, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    table.to_csv(folder / f"{name}.csv", index=False, float_format="%.4g")
    print(name, table.to_string(index=False, float_format="{:.4g}".format), sep="\n", flush=True)


def publish_tables(
    description: str | None, prefix: str, makers: list[Callable[[Path, Path], Iterable[Any]]]
) -> None:
    """Those that the command names. Each maker takes the data's folder, and an empty one."""
    tables, arguments = {x.__name__: x for x in makers}, parser(description)
    arguments.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}")
    options = arguments.parse_args()
    for name in options.tables or tables:
        with tempfile.TemporaryDirectory() as scratch:
            rows = list(tables[name](options.validation.resolve(), Path(scratch)))
        publish(pd.DataFrame(rows), options.out, f"{prefix}_{name}")
