"""Running a row, keeping its ranks, and testing them.

Each quantity of a row gets a Kolmogorov-Smirnov test, and the row's p is the smallest of those,
times their number. A row fails below 0.05 over the number of rows in its group. The five quantities
that all rows have are also tested over each group, which fails below 0.05 / 3.
"""

import hashlib
import os
from pathlib import Path

import pandas as pd
from scipy import stats

import arealstan
from arealstan.programs.program import stan_folder
from tests.slow.calibration.ranking import ranks
from tests.slow.calibration.rows import GROUPS

_HERE = Path(__file__).parent
_ONLY_SHOW_RANKS = ("figures.py", "__main__.py")


def sources():
    """Every file that a rank depends on."""
    package, tests = Path(arealstan.__file__).parent, _HERE.parents[1]
    own = [x for x in _HERE.glob("*.py") if x.name not in _ONLY_SHOW_RANKS]
    stan = [x for x in stan_folder().rglob("*") if x.suffix in (".stan", ".json", ".txt")]
    parts = package.rglob("*.py"), stan, own, [tests / "dense.py", tests / "maps.py"]
    return [file for part in parts for file in sorted(part)]


def folder():
    """Named after the code, so that no rank outlives a change to it."""
    digest = hashlib.sha256()
    for file in sources():
        digest.update(file.name.encode() + hashlib.sha256(file.read_bytes()).digest())
    studies = os.environ.get("AREALSTAN_STUDIES", "output/studies")
    return Path(studies, "calibration", digest.hexdigest()[:16])


def run(row, workers=None):
    """The ranks, with a column for each quantity; and the processor's seconds for them all."""
    if "PYTEST_XDIST_WORKER" in os.environ:  # the cores are taken already
        workers = 1
    tasks = [{"row": row.name, "replicate": number} for number in range(row.sets)]
    study = arealstan.run_study(ranks, tasks, folder(), workers=workers, progress=False)
    failed = study.dropna(subset="error")
    assert failed.empty, failed[["replicate", "error"]].to_string()
    return study.drop(columns=["row", "replicate", "error", "seconds"]), study["seconds"].sum()


def pooled(group, workers=None):
    """The ranks of what all of a group's rows have. They can show a smaller fault than one row."""
    return pd.concat([run(row, workers)[0] for row in GROUPS[group]], join="inner")


def p_values(study):
    """Each quantity's Kolmogorov-Smirnov test, with Bonferroni's correction for their number."""
    found = study.apply(lambda x: stats.kstest(x, "uniform").pvalue)
    return (len(found) * found).sort_values().clip(upper=1)


def threshold(row):
    """By chance alone, some row of a group fails at most one time in 20."""
    return 0.05 / len(GROUPS[row.group])
