"""A workbook's cell as its owner sees it, where its format changes what it says."""

import re
from typing import Any

from openpyxl.cell.rich_text import CellRichText, TextBlock

from arealstan.files.cells import Percent

# A sign in quotes or after a backslash is only printed, and does not scale the number.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')


def shown(cell: Any) -> object:
    """The workbook must have been loaded with `rich_text=True`."""
    value = cell.value
    if isinstance(value, CellRichText):
        return _with_footnotes(value)
    if type(value) in (int, float) and "%" in _LITERAL.sub("", cell.number_format or ""):
        return Percent(f"{100 * value:.15g}")
    return value


def _with_footnotes(runs: CellRichText) -> str:
    """A raised run after a number goes in square brackets, so as not to become its last digit."""
    text = ""
    for run in runs:
        raised = isinstance(run, TextBlock) and run.font.vertAlign == "superscript"
        after_number = re.fullmatch(r"[^a-zA-Z]*\d[%\s]*", text)
        text += f"[{str(run).strip('()[] ')}]" if raised and after_number else str(run)
    return text
