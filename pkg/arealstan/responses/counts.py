"""A response of counts, some of them perhaps suppressed, and the numbers at risk."""

import numpy as np

from arealstan.areas.joined import Joined
from arealstan.errors import InputError
from arealstan.files.columns import MAY_HIDE_A_COUNT, Decoded, Use, quoted
from arealstan.files.marks import Kind, count_range
from arealstan.options import Response

_STAN_INTEGERS = 2**31
_MOST_RANGE_VALUES = 500_000
# Offices hide counts under a limit that is seldom above this.
_GREATEST_LIMIT = 30


def read_counts(
    name: str, areas: Joined, response: Response
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The counts, the exposure or trials, and the range of each suppressed count, if any."""
    column = areas.decoded(name, Use.COUNTS)
    counts = column.values.to_numpy(copy=True)
    areas.refuse((counts < 0) | (counts % 1 > 0), f"'{name}' is not a whole number of 0 or more")
    at_risk = _at_risk(counts, areas, response)
    reported = _in_reported_period(column, areas)
    if response.suppressed is not None:
        _explain_unhidden(column, at_risk, reported, name, areas)
    hidden = _ranges(column, name, areas, response, (at_risk > 0) & reported)
    least, greatest = hidden.T
    areas.refuse(
        np.fmax(counts, greatest) >= _STAN_INTEGERS, f"'{name}' is too large for Stan's integers"
    )

    size = response.exposure or response.trials
    areas.refuse((at_risk == 0) & (counts > 0), f"'{size}' is 0 although '{name}' is not")
    if (unusable := np.isnan(at_risk) & ~np.isnan(least)).any():
        areas.note(f"With no '{size}', the suppressed count of {areas.named(unusable)} is no use.")
    hidden[~(at_risk > 0)] = counts[at_risk == 0] = np.nan
    if response.trials:
        areas.refuse(np.fmax(counts, least) > at_risk, f"'{name}' is greater than '{size}'")
        np.minimum(greatest, at_risk, out=greatest)
    _require_few_values(greatest - least + 1, name)
    if (suppressed := ~np.isnan(least)).any():
        _note_ranges(hidden, column, name, areas)
    elif response.suppressed is None:
        _warn_of_blanks(counts, np.where(reported, at_risk, 0), column, name, areas)

    known = least == greatest
    counts[known], hidden[known] = least[known], np.nan
    at_risk[np.isnan(counts) & ~suppressed] = np.nan
    return counts, at_risk, hidden if (suppressed & ~known).any() else None


def _in_reported_period(column: Decoded, areas: Joined) -> np.ndarray:
    """A period with nothing at all is yet to come, or was not collected. It hides no counts."""
    period = areas.rows.period
    filled = np.bincount(period, (column.kinds != Kind.BLANK).to_numpy()) > 0
    return (filled[period] | (areas.split.periods is None)) & ~areas.is_forecast


def _explain_unhidden(
    column: Decoded, at_risk: np.ndarray, reported: np.ndarray, name: str, areas: Joined
) -> None:
    """The blanks that --suppressed cannot reach."""
    blank = (column.kinds == Kind.BLANK).to_numpy()
    if (unreported := blank & ~reported & ~areas.is_forecast).any():
        areas.note(
            f"'{name}' is empty throughout some period, so {areas.named(unreported)} are "
            "predicted, and not taken as suppressed. If they are, write the range in them."
        )
    blank = blank & reported
    only_sign = not (column.kinds.isin(MAY_HIDE_A_COUNT).any() or (at_risk[blank] > 0).any())
    if only_sign and (unsized := blank & np.isnan(at_risk)).any():
        raise InputError(
            f"'{name}' can hide counts only by leaving them out, but there is no population either "
            f"for {areas.named(unsized)}, and a range needs one. Give the populations in a "
            "table that has them all; or, if those counts could be of any size, omit --suppressed."
        )


def _at_risk(counts: np.ndarray, areas: Joined, response: Response) -> np.ndarray:
    column = response.exposure or response.trials
    if column is None:
        areas.note("No --exposure was given, so every area's exposure is 1.")
        return np.ones_like(counts)
    at_risk = areas.numbers(column)
    if (absent := np.isnan(at_risk) & ~np.isnan(counts)).any():
        stratum = " If the stratum is one such as Not Stated, delete its rows."
        raise InputError(
            f"'{column}' is missing for {areas.named(absent)}; fill it in, or blank the counts "
            f"there.{stratum * bool(areas.split.strata)}{areas.why_missing(column)}"
        )
    areas.refuse(at_risk < 0, f"'{column}' is negative")
    if response.trials:
        areas.refuse(at_risk % 1 > 0, f"'{column}' is not a whole number")
    return at_risk


def _ranges(
    column: Decoded, name: str, areas: Joined, response: Response, populated: np.ndarray
) -> np.ndarray:
    """The ranges that cells spell out, and the user's range for the other hidden counts."""
    marked = column.kinds.isin(MAY_HIDE_A_COUNT).to_numpy()
    hidden = np.full((len(marked), 2), np.nan)
    zeros = _dashes_for_zero(column, response)
    # A table that shows its zeros does not hide any behind <10.
    lowest = int((column.values == 0).any() or zeros.any())
    for area in np.flatnonzero(marked):
        text = column.texts.iloc[area]
        if (ends := count_range(text)) is None:
            continue
        least, greatest = ends
        if response.suppressed and response.suppressed[1] == greatest and least == 0:
            least = int(response.suppressed[0])
        elif not text.startswith("0"):
            least = max(least, min(lowest, greatest))
        hidden[area] = least, greatest
    rangeless = marked & np.isnan(hidden[:, 0])
    _refuse_unreadable(column, rangeless, name, areas, response)
    if response.suppressed is not None:
        hidden[rangeless] = response.suppressed
        hidden[zeros] = 0
        blank = (column.kinds == Kind.BLANK).to_numpy() & populated
        hidden[_hidden_by_blanks(blank, marked.any(), name, areas)] = response.suppressed
    return hidden


def _dashes_for_zero(column: Decoded, response: Response) -> np.ndarray:
    """Where something else marks the hidden counts, all above 0, only a dash is left to be 0."""
    dashes = (column.kinds == Kind.DASH).to_numpy()
    if response.suppressed is None or response.suppressed[1] == 0:
        return dashes & (response.suppressed is not None)
    others = (column.kinds.isin(MAY_HIDE_A_COUNT) & ~dashes).any()
    return dashes & bool(others and response.suppressed[0] and not (column.values == 0).any())


def _refuse_unreadable(
    column: Decoded, rangeless: np.ndarray, name: str, areas: Joined, response: Response
) -> None:
    texts, kinds = column.texts, column.kinds
    is_date = texts.str.match(r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{2,4}$").to_numpy()
    is_word = kinds.isin([Kind.WORD, Kind.OPEN_ENDED]).to_numpy()
    numeric = is_word & texts.str.contains(r"\d").to_numpy() & ~is_date
    if (odd := rangeless & numeric).any():
        raise InputError(
            f"'{name}' should hold numbers, or ranges with two ends such as 1-9 or <10, but has "
            f"{quoted(texts[odd])} for {areas.named(odd)}; rewrite those cells, or to have them "
            f"predicted give --missing '{texts[odd].iloc[0]}'."
        )
    if not rangeless.any() or response.suppressed is not None:
        return
    remedies = [
        "If these counts are suppressed, give their range, such as --suppressed "
        + _likely_range(column.values.to_numpy())
    ]
    if (rangeless & is_date).any():
        remedies.insert(0, "A spreadsheet has probably turned a range into a date")
    if (kinds[rangeless] == Kind.DASH).all():
        remedies.insert(0, "If a dash means zero, give --suppressed 0-0")
    elif (kinds == Kind.DASH).any() and not (column.values == 0).any():
        remedies.append("If a dash means zero, start that range at 1")
    if ((kinds == Kind.SENTINEL) & ~texts.str.startswith("-")).any():
        remedies.append(f"If they are real counts, give --as-is '{name}'")
    raise InputError(
        f"'{name}' has {quoted(texts[rangeless])} in place of a count for "
        f"{areas.named(rangeless)}. {'. '.join(remedies)}. Only if they are unknown, and could "
        f"be of any size, give --missing '{texts[rangeless].iloc[0]}'."
    )


def _hidden_by_blanks(blank: np.ndarray, has_marks: bool, name: str, areas: Joined) -> np.ndarray:
    """A table hides its counts one way: by marks, or else by blanks, or else by omitting rows."""
    empty = blank & areas.has_row(name)
    hiding = np.zeros_like(blank) if has_marks else empty if empty.any() else blank
    if hiding.any():
        how = "is blank" if empty.any() else "has no row"
        areas.note(
            f"'{name}' marks no count as suppressed, so each area that {how} is taken to be."
        )
    elif not has_marks:
        areas.note(f"'{name}' has no mark or blank, so --suppressed is not used.")
    if (left := blank & ~hiding).any():
        areas.note(
            f"'{name}' shows its suppressed counts in another way, so for {areas.named(left)} "
            "with no value it counts as missing, not as suppressed."
        )
    return hiding


def _note_ranges(hidden: np.ndarray, column: Decoded, name: str, areas: Joined) -> None:
    for least, greatest in np.unique(hidden[~np.isnan(hidden[:, 0])], axis=0):
        found = (hidden == (least, greatest)).all(axis=1)
        marks = [text for text in column.texts[found] if text]
        shown = f"is {quoted(marks)}" if marks else "is not given"
        reading = f"a suppressed count, censored to the range {least:.0f} to {greatest:.0f}"
        areas.note(
            f"'{name}' {shown} for {areas.named(found)}, and is read as "
            f"{f'{least:.0f}' if least == greatest else reading}."
        )


def _likely_range(counts: np.ndarray) -> str:
    """The counts under the smallest one shown, less 0 if that is shown."""
    least = int((counts == 0).any())
    limit = counts[counts > 0].min(initial=np.inf)
    return f"{least}-{limit - 1:.0f}" if 2 < limit <= _GREATEST_LIMIT else f"{least}-9"


def _warn_of_blanks(
    counts: np.ndarray, at_risk: np.ndarray, column: Decoded, name: str, areas: Joined
) -> None:
    """Hidden small counts leave blanks, and a gap under the smallest count shown."""
    blank = np.isnan(counts) & (at_risk != 0) & (column.kinds == Kind.BLANK).to_numpy()
    blank |= (at_risk > 0) & (column.kinds == Kind.MISSING).to_numpy()
    shown = counts[counts > 0]
    if not blank.any() or not len(shown) or (limit := shown.min()) > _GREATEST_LIMIT:
        return
    if limit <= 2:
        if (at_risk[blank] > 0).any() and (counts == 1).sum() > 1 and not (counts == 0).any():
            areas.note(
                f"'{name}' has small counts but no 0, and no value for {areas.named(blank)}. If "
                "those had no events, give --suppressed 0-0. Taking them for missing biases every "
                "rate upwards."
            )
        return
    # Left alone, counts thin out towards their smallest, and are not cut off there.
    cut_off = np.sum(shown < 2 * limit) >= 3 and blank.sum() > 1
    sizes = at_risk[blank & (at_risk > 0)]
    small = len(sizes) > 1 and np.median(sizes) < np.percentile(at_risk[counts > 0], 25)
    if cut_off or small:
        areas.note(
            f"'{name}' has no value for {areas.named(blank)} and no count from 1 to "
            f"{limit - 1:.0f}, so small counts may have been suppressed. Taking them for missing "
            f"biases every rate upwards; if they were, give --suppressed {_likely_range(counts)}."
        )


def _require_few_values(widths: np.ndarray, name: str) -> None:
    """The likelihood sums over a table with a row for each range."""
    ranges, widest = np.isfinite(widths).sum(), np.nanmax(widths, initial=0)
    if ranges * widest > _MOST_RANGE_VALUES:
        raise InputError(
            f"'{name}' has {ranges:,} ranges of up to {widest:,.0f} counts, and those two numbers "
            f"may multiply to at most {_MOST_RANGE_VALUES:,}; put the middle of the widest ranges "
            "in their place, or fit fewer areas."
        )
