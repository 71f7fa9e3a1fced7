"""Square tables of weights, with labels on both sides, on one, or on neither."""

import re
from collections.abc import Sequence

import numpy as np

from arealstan.errors import InputError
from arealstan.files.neighbours.links import Context, Links, from_matrix, weight


def read_matrix(rows: list[list[str]], context: Context) -> Links | None:
    """None unless the rows are a matrix."""
    width = max(map(len, rows))
    while len(rows) > 2 and sum(map(bool, rows[0])) == 1 and weight(max(rows[0])) is None:
        rows = rows[1:]  # a title
    header, names = rows[0], [row[0] for row in rows[1:]]
    # R's write.table has no cell above the row names, so labels are counted from the right.
    is_labelled = len(set(names)) == len(names) > 1 and set(header[-len(names) :]) == set(names)
    for top, left in ((1, 1),) if is_labelled else ((0, 0), (1, 1), (1, 0), (0, 1)):
        size = len(rows) - top
        if size != width - left or size < 2 or (size < 4 and size != context.areas):
            continue
        columns = header[-size:] if top else []
        names = [row[0] for row in rows[top:]] if left else []
        matrix = _numbers([[*row[left:], *[""] * (width - len(row))] for row in rows[top:]])
        if matrix is None or not (is_labelled or _could_be_weights(matrix)):
            continue
        if any(len(set(labels) - {""}) < len(labels) for labels in (names, columns)):
            continue
        if (labels := _column_labels(columns, names, context)) is not None:
            return from_matrix(matrix, context.name, names, labels)
    if (
        width > max(0.8 * len(rows), 5)
        and 2 * sum(row.count("0") for row in rows) > len(rows) * width
    ):
        raise InputError(
            f"{context.name} looks like a matrix, with {len(rows):,} rows and {width:,} columns; "
            "give it one row and one column for each area, with the same labels or none, and only "
            "numbers inside."
        )
    return None


def _numbers(cells: list[list[str]]) -> np.ndarray | None:
    weights = {text: weight(text) for text in {text for row in cells for text in row}}
    if None in weights.values():
        return None
    return np.array([[weights[text] for text in row] for row in cells])


def _could_be_weights(matrix: np.ndarray) -> bool:
    """A few rows of pairs, or of lists, can be square by chance."""
    clues = np.ptp(matrix.diagonal()) == 0, ((matrix != 0) == (matrix.T != 0)).all()
    return all(clues) if len(matrix) < 4 else any(clues)


def _column_labels(
    columns: Sequence[str], names: Sequence[str], context: Context
) -> list[str] | None:
    """Empty if the columns are merely numbered, and None if they are not areas at all."""
    # R puts an X before a name that starts with a digit, and a dot for a space.
    bare = [re.sub(r"^X(?=\d)", "", text) for text in columns]
    if not columns or set(columns) == set(names):
        return list(columns)
    if set(bare) == set(names):
        return bare
    numbers = [re.sub(r"^\D*", "", text) for text in columns]
    numbered = any(numbers == [str(at + n) for n in range(len(columns))] for at in (0, 1))
    if numbered and names:
        return []
    for labels in (list(columns), bare):
        if 2 * len(context.recognise(labels)) > len(labels):
            return labels
    return [] if numbered else _alike(columns, names)


def _alike(columns: Sequence[str], names: Sequence[str]) -> list[str] | None:
    """The row names in the columns' order, if they differ only in punctuation."""
    spelt = {re.sub(r"\W", "", name): name for name in names}
    found = [spelt.get(re.sub(r"\W", "", text), "") for text in columns]
    return found if all(found) else None
