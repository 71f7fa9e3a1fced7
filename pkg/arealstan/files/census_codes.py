"""The US Census Bureau's codes for numbers that are not numbers."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from arealstan.files.cells import clean_text, parse_number, plain
from arealstan.files.marks import Kind

_VARIABLE = re.compile(r"(?:[BC]\d{5}|S\d{4}|[CD]P\d\d)[A-Z]{0,3}_(?:C\d\d_)?\d+[A-Z]*", re.I)
_OTHER_HEADERS = re.compile(r"GEO[_.]ID|.*!!.*|H[CD]\d\d_\w*V[CD]\d+", re.I)
_ANNOTATIONS = {
    **dict.fromkeys(("-", "N", "(X)", "**", "***"), Kind.CENSUS_MISSING),
    "*****": Kind.CONTROLLED,
}
_OPEN_ENDED = re.compile(r"\$?\d[\d,.]*[+-]|median[+-]")
_OPEN_ENDED_MARGINS = ("***", "-333333333", "-333333333.0")
_SENTINELS = [-111111111 * digit for digit in range(1, 10)]
_CONTROLLED = -555555555
_CONTROLLED_MARGINS = ("*****", "-555555555", "-555555555.0")

# Detailed tables keep their numbers. Profile and subject variables do not, so none is listed.
_MEDIAN_TABLES = re.compile(r"B(190(13|49)|19113|19202|200(02|17)|250(58|64|77|88)|25119)", re.I)
_YEAR_BUILT_TABLES = re.compile(r"B2503[57]", re.I)
_FIRST_YEAR_BUILT = 1940
_LARGE_TOPS = (200001, 250001, 1000001, 2000001)
_TOPS = (1501, 2001, 3501, 4001, *_LARGE_TOPS)
_BOTTOMS = (99, 2499, 9999)


def is_census(headers: Iterable[object]) -> bool:
    """Whether a table has the Bureau's own column names."""
    return any(is_variable(x) or _OTHER_HEADERS.fullmatch(str(x)) for x in headers)


def is_variable(column: object) -> bool:
    return bool(_VARIABLE.fullmatch(str(column)))


def companions(column: str) -> list[str]:
    """The names that an estimate's margin and annotations would have."""
    if column.endswith("E"):
        return [f"{column[:-1]}M", f"{column[:-1]}MA", f"{column}A", f"{column}_moe"]
    return [f"{column[:-1]}m"] * column.endswith("e") + [f"{column}_moe"]


def annotation(text: str) -> Kind | None:
    """What a cell's text means in a Census file, if it is one of the Bureau's marks."""
    return Kind.OPEN_ENDED if _OPEN_ENDED.fullmatch(text) else _ANNOTATIONS.get(plain(text))


def coded(values: pd.Series, census: bool, beside: Sequence[pd.Series]) -> dict[Kind, pd.Series]:
    """Which of a column's numbers are codes, by kind. `beside` holds its companions' cells."""
    open_ended = pd.Series(False, values.index)
    for cells in beside:
        texts = cells.map(clean_text)
        # Elsewhere, three stars could mean anything.
        open_ended |= texts.isin(_OPEN_ENDED_MARGINS[0 if census else 1 :])
        if str(cells.name).endswith("EA"):
            open_ended |= texts.map(annotation) == Kind.OPEN_ENDED
    sentinel = values.isin(_SENTINELS)
    if is_variable(values.name) and str(values.name).upper().endswith("E"):
        real = values.mask(sentinel)
        open_ended |= values.isin(_end_codes(real)) & ~_has_margin(values, beside)
    return {
        Kind.OPEN_ENDED: open_ended & values.notna(),
        Kind.CENSUS_MISSING if census else Kind.MISSING: sentinel,
        Kind.CONTROLLED: values == _CONTROLLED,
    }


def doubtful_ends(values: pd.Series, census: bool, beside: Sequence[pd.Series]) -> list[float]:
    """The column's extremes that look like top or bottom codes, with nothing to settle it."""
    likely = (*_TOPS, *_BOTTOMS[1:]) if census else (2499, 3501, *_LARGE_TOPS)
    doubtful = []
    for end in (end for end in _ends(values) if end in likely):
        at_end = (values == end).to_numpy()
        if not _has_margin(values.loc[at_end], [cells.loc[at_end] for cells in beside]).all():
            doubtful.append(end)
    return doubtful


def _has_margin(values: pd.Series, beside: Sequence[pd.Series]) -> pd.Series:
    """An ordinary margin, or a total's controlled one, shows that its estimate is no code."""
    found = pd.Series(False, values.index)
    for cells in beside:
        found |= cells.map(lambda x: (parse_number(clean_text(x), ".") or 0) > 0).astype(bool)
        if not _MEDIAN_TABLES.match(str(values.name)):
            found |= cells.map(clean_text).isin(_CONTROLLED_MARGINS)
    return found


def _ends(values: pd.Series) -> list[float]:
    return [values.max()] * (values.max() in _TOPS) + [values.min()] * (values.min() in _BOTTOMS)


def _end_codes(values: pd.Series) -> list[float]:
    """The numbers that stand for an open-ended bin, judged without a margin."""
    if _YEAR_BUILT_TABLES.match(str(values.name)):
        return list(values[values < _FIRST_YEAR_BUILT])
    ends = _ends(values)
    if _MEDIAN_TABLES.match(str(values.name)) or values.max() in _LARGE_TOPS:
        return ends
    return [end for end in ends if end != 99 and (values == end).sum() > 1]
