"""Replicates for the study tests. Run as a script, it is a study to be killed."""

import os
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np

import arealstan


@cache
def normals(seed):
    """Cached, as a script's helpers often are; such a function pickles by name."""
    return np.random.default_rng(seed).normal(size=2)


def draw(seed, folder):
    """Leaves a mark for each start, and waits while the folder holds a file called hold."""
    Path(folder, f"started {seed} {os.getpid()} {time.time_ns()}").touch()
    while seed >= 4 and Path(folder, "hold").exists():
        time.sleep(0.02)
    if seed < 0:
        raise ValueError("a negative seed")
    return {"values": normals(seed)}


def tasks(folder):
    return [{"seed": seed, "folder": str(folder)} for seed in range(8)]


if __name__ == "__main__":
    arealstan.run_study(draw, tasks(sys.argv[1]), Path(sys.argv[1], "saved"), workers=2)
