"""A wheel, and an install from a git URL, each run the demo away from the checkout.

AREALSTAN_PYTHONS lists the interpreters to try, separated as PATH is.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.install
ROOT = Path(__file__).resolve().parents[2]
PYTHONS = os.environ.get("AREALSTAN_PYTHONS", sys.executable).split(os.pathsep)
IN_ARVIZ = (
    "import arealstan, arviz; arviz.summary(arealstan.load('output/demo').to_arviz(), ['gamma'])"
)


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.parametrize("python", PYTHONS)
def test_an_installed_package_runs_the_demo(tmp_path, python, source):
    def run(*words):
        subprocess.run(words, cwd=tmp_path, check=True, env=os.environ | {"PYTHONPATH": ""})

    programs = tmp_path / "a venv" / "bin"
    run(python, "-m", "venv", programs.parent)
    pip = (programs / "python", "-m", "pip", "--quiet")
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", ROOT)
    run(*pip, "install", next(tmp_path.glob("*.whl"), f"git+{ROOT.as_uri()}"))
    run(programs / "arealstan", "demo")
    run(programs / "python", "-c", IN_ARVIZ)
    assert json.loads((tmp_path / "output/demo/diagnostics.json").read_text())["converged"]
