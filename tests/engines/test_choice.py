"""Choosing an engine when CmdStan is broken or stanli is absent. No compiler is needed."""

import os
import subprocess
import sys
import tempfile
import tomllib
import warnings
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import arealstan
from arealstan import DataWarning, InputError, StanError
from arealstan.engines import CmdStan, choose_engine
from arealstan.programs.program import Program
from tests.maps import QUICK, grid

pytestmark = [
    pytest.mark.skipif(os.name == "nt", reason="the stand-ins are shell scripts"),
    pytest.mark.filterwarnings("ignore::arealstan.ConvergenceWarning"),
]
PROGRAM = Program.from_source("mine", "// \N{GREEK SMALL LETTER BETA} is the slope\nmodel {}\n")
# Keeps its arguments and the source, and "builds" its last argument.
WORKING_MAKE = """
for target; do :; done
echo "$@" > "$CMDSTAN/../arguments"; cp "$target.stan" "$CMDSTAN/../source"
printf '#!/bin/sh\\nexit %s\\n' "${MODEL_EXIT:-0}" > "$target"; chmod +x "$target"
"""


def script(file, body):
    file.write_text(f"#!/bin/sh\n{body}\n")
    file.chmod(0o755)


@pytest.fixture
def mock(tmp_path, monkeypatch):
    """A folder that passes for a built CmdStan."""
    folder = tmp_path / "cmdstan"
    (folder / "bin").mkdir(parents=True)
    (folder / "makefile").write_text("CMDSTAN_VERSION := 2.39.0\n")
    script(folder / "bin/stanc", "")
    script(tmp_path / "make", WORKING_MAKE)
    monkeypatch.delenv("AREALSTAN_ENGINE")
    monkeypatch.setenv("CMDSTAN", str(folder))
    monkeypatch.setenv("MAKE", str(tmp_path / "make"))
    monkeypatch.setenv("AREALSTAN_CACHE", str(tmp_path / "my cache"))
    return folder


def fit(**options):
    return arealstan.fit("y ~ x", grid(3, 3), se="se", model="iid", **QUICK | options)


FAULTS = {
    "never built": lambda mock, _: (mock / "bin/stanc").unlink(),
    "stanc does not run": lambda mock, _: (mock / "bin/stanc").write_bytes(b"\x7fELF"),
    r"g\+\+: not found": lambda mock, _: script(
        mock.parent / "make", "echo 'sh: g++: not found'; echo 'make: *** Error 127'; exit 2"
    ),
    "have the owner": lambda mock, _: script(
        mock.parent / "make", "echo 'main.o: Permission denied'; exit 2"
    ),
    "needs make": lambda mock, _: (mock.parent / "make").unlink(),
    "AREALSTAN_CACHE": lambda mock, _: (mock.parent / "my cache").write_text("a file"),
    "what it built.*does not run": lambda _, patch: patch.setenv("MODEL_EXIT", "127"),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_auto_falls_back_for_the_computer_s_faults(mock, monkeypatch, reason):
    FAULTS[reason](mock, monkeypatch)
    with pytest.warns(DataWarning, match=f"stanli is used in place of CmdStan.*{reason}"):
        assert fit().run.engine == "stanli"
    with pytest.raises((InputError, StanError), match=f"{reason}.*stanli"):
        fit(engine="cmdstan")


def test_auto_does_not_fall_back_for_the_program_s_faults(mock):
    script(mock / "bin/stanc", '[ "$1" = --version ] || { echo "Semantic error" >&2; exit 1; }')
    with pytest.raises(StanError, match=r"Could not compile iid\.stan: Semantic error"):
        fit()


def test_having_no_cmdstan_needs_no_note(mock, monkeypatch):
    monkeypatch.delenv("CMDSTAN")
    monkeypatch.setenv("HOME", str(mock.parent))
    with warnings.catch_warnings(action="error"):
        assert choose_engine().name == "stanli"


def test_make_meets_no_space_and_cmdstanpy_no_greek(mock, monkeypatch):
    (mock.parent / "my temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(mock.parent / "my temp"))
    assert CmdStan().compile(PROGRAM, False).exists()
    assert "my " not in (mock.parent / "arguments").read_text()
    assert (mock.parent / "source").read_text(encoding="ascii") == "// ? is the slope\nmodel {}\n"


def test_with_only_spaced_folders_the_error_gives_advice(mock, monkeypatch):
    (mock.parent / "my temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(mock.parent / "my temp"))
    monkeypatch.setattr(os, "access", lambda path, _: " " in str(path))
    with pytest.raises(StanError, match="set TMPDIR to a folder with no space"):
        CmdStan().compile(PROGRAM, False)


@pytest.mark.parametrize("writable", [True, False])
def test_a_read_only_cmdstan_builds_no_header(mock, monkeypatch, writable):
    monkeypatch.setattr(os, "access", lambda path, _: writable or Path(path) != mock)
    CmdStan().compile(PROGRAM, False)
    assert ("PRECOMPILED_HEADERS=false" in (mock.parent / "arguments").read_text()) != writable


def test_the_package_works_without_stanli(mock):
    code = """if True:
        import sys
        sys.modules["stanli"] = None
        import arealstan, arealstan.engines as engines
        arealstan.fit, arealstan.load, arealstan.run_study
        print(engines.stanli_is_installed(), engines.choose_engine().name)
        try:
            engines.choose_engine("stanli")
        except arealstan.InputError as error:
            print(error)
    """
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert said.stdout.startswith("False cmdstan\nThe stanli engine cannot run"), said.stderr
    assert "macOS" in said.stdout and "install-cmdstan" in said.stdout


def test_stanli_is_required_only_where_it_has_a_wheel():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    (marker,) = (x.marker for x in map(Requirement, project["dependencies"]) if x.name == "stanli")
    wheels = ["linux x86_64", "linux aarch64", "darwin arm64", "darwin x86_64", "win32 AMD64"]
    for platform in [*wheels, "linux ppc64le", "linux armv7l", "win32 ARM64", "freebsd14 amd64"]:
        system, machine = platform.split()
        wanted = marker.evaluate({"sys_platform": system, "platform_machine": machine})
        assert wanted == (platform in wheels)
