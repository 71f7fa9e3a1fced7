"""A wheel, and an install from a git URL, each run the demo away from the checkout;
and the lowest versions that pyproject.toml allows pass the tests that lean on other libraries.

AREALSTAN_PYTHONS lists the interpreters to try, separated as PATH is.
"""

import json
import os
import subprocess
import sys
import tomllib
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


def environment(folder, *wanted):
    """The Python of a new environment with these packages."""
    uv = (sys.executable, "-m", "uv", "--quiet")
    subprocess.run([*uv, "venv", "--python", sys.executable, folder], check=True)
    subprocess.run([*uv, "pip", "install", "--python", folder, *wanted], check=True)
    return folder / "bin" / "python"


def passes(python, *tests):
    words = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests]
    plain = os.environ | {"PYTHONPATH": ""}
    return subprocess.run(words, cwd=ROOT, env=plain).returncode == 0


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="the lowest versions predate this Python")
def test_the_lowest_versions_work_together(tmp_path):
    lowest = ["--resolution=lowest-direct", "--extra=boundaries", "-r", ROOT / "pyproject.toml"]
    python = environment(tmp_path / "lowest", *lowest, ROOT, "pytest>=8", "hypothesis>=6.100")
    folders = [f"tests/{name}" for name in ("commands", "readers", "fitting", "boundaries")]
    assert passes(python, *folders, "--ignore=tests/fitting/test_report.py")


def test_the_lowest_versions_of_some_work_with_the_latest_of_the_rest(tmp_path):
    """As when an old environment is partly upgraded. These three have tight ties to others."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pins = [x.replace(">=", "==") for x in declared if x.startswith(("h5netcdf", "h5py", "typer"))]
    python = environment(tmp_path / "mixed", ROOT, "pytest", *pins)
    assert passes(python, "tests/commands/test_commands.py", "tests/fitting/test_saving.py")
