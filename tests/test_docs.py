"""The manual's links lead somewhere, and its examples run as written.

Blocks marked `bash` or `python` are run in order, one page to an empty folder. Blocks
marked `text` need a network or the reader's own files, and are not run.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *ROOT.glob("reproductions/*/README.md"),
]
BLOCK = re.compile(r"^```(bash|python|stan)\n(.*?)^```", re.DOTALL | re.MULTILINE)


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
@pytest.mark.parametrize("page", [x for x in PAGES if BLOCK.search(x.read_text())], ids=name)
def test_examples(page, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in BLOCK.findall(page.read_text()):
        if language == "stan":
            next(tmp_path.glob("*/*.stan")).write_text(code)
            continue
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
