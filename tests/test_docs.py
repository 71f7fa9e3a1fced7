"""The manual's links lead somewhere, and its examples run as written.

Blocks marked `bash` or `python` are run in order, one page to an empty folder. Blocks
marked `text` need a network or the reader's own files, and are not run.
"""

import doctest
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import arealstan

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *ROOT.glob("reproductions/*/README.md"),
]
API = ROOT / "docs/api.md"
BLOCK = re.compile(r"^```(bash|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [x for x in PAGES if BLOCK.search(x.read_text()) and x != API], ids=name
)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.delenv("AREALSTAN_ENGINE", raising=False)  # a reader gets the usual choice
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in BLOCK.findall(page.read_text()):
        (tmp_path / "example").write_text(code)
        command = ["bash", "-e"] if language == "bash" else [sys.executable]
        done = subprocess.run(
            [*command, "example"],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
        )
        assert done.returncode == 0, done.stderr.decode()
        assert b"NOT CONVERGED" not in done.stdout + done.stderr


def public_calls():
    for module in (arealstan, arealstan.boundaries, arealstan.households, arealstan.datasets):
        for label in module.__all__:
            found = getattr(module, label)
            if not callable(found) or issubclass(
                found if inspect.isclass(found) else int, Exception
            ):
                continue
            yield f"{module.__name__}.{label}", found
            for part in dir(found) if inspect.isclass(found) else ():
                member = getattr(found, part)
                if not part.startswith("_") and hasattr(member, "__get__"):
                    yield f"{module.__name__}.{label}.{part}", member


def test_every_public_call_has_an_example_and_a_place_in_the_reference():
    assert not [label for label, call in public_calls() if ">>> " not in (call.__doc__ or "")]
    assert not [
        x for x in arealstan.__all__ if x[0] != "_" and f"arealstan.{x}\n" not in API.read_text()
    ]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_reference_s_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shared = {}
    for _, code in BLOCK.findall(API.read_text()):
        exec(code, shared)
    assert shared["fit"].converged
    for label, call in public_calls():
        if label != "arealstan.download_acs":
            examples = doctest.DocTestParser().get_examples(call.__doc__)
            exec("".join(example.source for example in examples), dict(shared))
