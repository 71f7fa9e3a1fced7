"""Running one contender as a process of its own, for its time and peak memory."""

import argparse
import json
import os
import platform
import subprocess
import sys
import time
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


def cost(words: list[str], **variables: str) -> tuple[str, dict[str, float]]:
    """What a command prints, and its time and peak memory. `variables` join its environment."""
    started, environment = time.perf_counter(), os.environ | variables
    process = subprocess.Popen(words, cwd=HERE, stdout=subprocess.PIPE, text=True, env=environment)
    printed = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"This failed: {words}")
    gigabytes = usage.ru_maxrss / (1e9 if platform.system() == "Darwin" else 1e6)
    return printed, {"total_seconds": time.perf_counter() - started, "peak_gb": gigabytes}


def publish(table: pd.DataFrame, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    table.to_csv(folder / f"{name}.csv", index=False, float_format="%.4g")
    print(name, table.to_string(index=False, float_format="{:.4g}".format), sep="\n", flush=True)
