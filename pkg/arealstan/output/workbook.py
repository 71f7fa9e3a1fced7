"""The estimates, the notes and the methods, as a spreadsheet to hand on."""

import io
import math
import re
from collections.abc import Iterable
from pathlib import Path

from openpyxl import Workbook
from openpyxl.cell.cell import Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from arealstan.errors import InputError
from arealstan.files.staging import write_file
from arealstan.results import findings, methods
from arealstan.results.convergence import verdict
from arealstan.results.result import Result

_WIDEST = 45
# openpyxl knows only of the control characters.
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def export(fit: Result, path: Path) -> Path:
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"A workbook's name ends in .xlsx, unlike {path.name}.")
    book = Workbook(write_only=True)
    views, notes = findings.shown_views(fit), [verdict(fit.diagnostics)]
    book.properties.title = _NOT_IN_XML.sub("", headline := findings.headline(fit))
    notes += [headline, *findings.warnings(fit)]
    for number, view in enumerate(views, 1):
        columns, tab = methods.published_columns(view), "Estimates" + f" {number}" * (number > 1)
        _estimates(book, view, columns, tab)
        notes += [f"{tab}. {' '.join(findings.sentences(view))}"]
        notes += [f"{name}: {meaning}" for name, (_, meaning) in columns.items() if meaning]
    notes += fit.diagnostics["notes"]
    for title, paragraphs in (("Notes", notes), ("Methods", [methods.paragraph(fit)])):
        sheet = book.create_sheet(title)
        sheet.column_dimensions["A"].width = 110
        for row, text in enumerate(paragraphs, 1):
            cell = _cell(sheet, text)
            cell.alignment = Alignment(wrap_text=True, vertical="top")
            sheet.row_dimensions[row].height = min(15 * (1 + len(text) // 100) + 4, 409)
            sheet.append([cell])
    book.save(content := io.BytesIO())
    write_file(content.getvalue(), path)
    return path


def _estimates(book: Workbook, fit: Result, columns: methods.Columns, tab: str) -> None:
    # The tab's name is the one place that no reader of the table can miss.
    sheet = book.create_sheet(tab + " NOT CONVERGED" * (not fit.converged))
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(fit.estimates) + 1}"
    for number, (name, (values, _)) in enumerate(columns.items(), 1):
        longest = max(len(x) if isinstance(x, str) else 9 for x in (f"{name}   ", *values))
        sheet.column_dimensions[get_column_letter(number)].width = min(longest + 2, _WIDEST)
    header = [_cell(sheet, name) for name in columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    usual, of_rates = (_number_format(x) for x in (fit.estimates["sd_original"], fit.shown("sd")))
    shares = dict.fromkeys((methods.CV, methods.OWN_SHARE, methods.CHANCE), "0.0%")
    formats = [shares.get(x, of_rates if x.startswith("Rate") else usual) for x in columns]
    for row in zip(*(values for values, _ in columns.values()), strict=True):
        sheet.append([_cell(sheet, *pair) for pair in zip(row, formats, strict=True)])


def _number_format(sds: Iterable[float]) -> str:
    """Two digits of a typical standard deviation. The cells keep every digit."""
    positive = sorted(sd for sd in sds if sd > 0) or [1.0]
    places = min(max(1 - math.floor(math.log10(positive[len(positive) // 2])), 0), 15)
    return "#,##0" + "." * bool(places) + "0" * places


def _cell(sheet: object, value: object, number_format: str = "General") -> Cell:
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("", value))
        # Text that starts with = would be a formula; the prefix keeps it text once it is edited.
        cell.data_type, cell.quotePrefix = "s", True
        return cell
    cell = WriteOnlyCell(
        sheet, value if isinstance(value, float) and math.isfinite(value) else None
    )
    cell.number_format = number_format
    return cell
