"""Neighbours in tables: a row for each pair, or a row for each area."""

import re

from arealstan.errors import InputError
from arealstan.files.neighbours.links import PAIRS, Context, Labels, Links, weight, weighted

_ENDS = (
    (r"src_(.+)", r"nbr_(.+)"),
    (
        r"(?:from|source|origin|focal)(?:[_ .]?id)?()",
        r"(?:to|target|dest|destination|neighbou?r)(?:[_ .]?id)?()",
    ),
    (r"in_fid()", r"near_fid()"),
)
_ROW_COUNTER = re.compile(
    r"|objectid|oid_?|fid|(row|edge|link)_?id|field1|index|unnamed: 0|x|\.\.\.1", re.I
)
_WEIGHT = re.compile(
    r"(.*[_ .])?(weights?|wt|wgt)|w|w_?ij|x|value|freq|"
    r"(is_?|are_?)?(adj|adjacen\w+|neighbou?rs?|link(ed)?|connected|touch\w*|contig\w+|edge)",
    re.I,
)
_MEASURE = re.compile(r".*(len|dist|perim|node_count).*|km|miles", re.I)
_NTH_NEIGHBOUR = re.compile(r"(n|nb|nbr|nn|adj|neigh\w*)[_ .]?\d+", re.I)
_NOBODY = ("", "NA", "NaN", "nan", "NULL", "None", ".", "-")
_LISTS = "a row of neighbours for each area"

Rows = list[list[str]]


def read_census(rows: Rows) -> Links | None:
    """The Census Bureau's county adjacency files: a name and a code for each end of a pair."""
    body = rows if re.search(r"\d", "".join(rows[0][1:2])) else rows[1:]
    if not body or not all(len(row) >= 4 and re.fullmatch(r"\d{4,5}", row[3]) for row in body):
        return None
    if not body[0][1].isdecimal() or any(weight(body[0][at]) is not None for at in (0, 2)):
        return None
    pairs, county = [], ""
    for row in body:
        county = row[1] or county  # the older layout names a county only on its first row
        pairs.append((county, row[3]))
    return Links(
        "a Census adjacency file",
        [(a, b) for a, b in pairs if a != b],
        Labels.IDS_BEYOND_THE_MAP,
        listed=[a for a, _ in pairs],
        directed=False,
    )


def read_rows(rows: Rows, context: Context) -> Links:
    known = context.recognise({cell for row in rows for cell in row})
    header, body = _header_and_body(rows, known, context)
    if not body:
        return Links(PAIRS, [])
    named = _named_ends(header, body, known)
    if named and named[:2] != (0, 1):
        return _pairs(header, body, *named, known, context)
    while (
        not named
        and len(header) > 2
        and _ROW_COUNTER.fullmatch(header[0])
        and _counts_rows(header, body)
    ):
        header, body = header[1:], [row[1:] for row in body]
    if lists := _lists(header, body):
        return lists
    later = [cell for row in body for cell in row[3:] if cell not in _NOBODY]
    if not header and len({len(row) for row in body}) > 2 and set(later) <= known:
        raise InputError(
            f"{context.name} has rows of several areas, but their first cells repeat; start each "
            "row with its own area's id, or give one pair a row."
        )
    return _pairs(header, body, *(named or (*_unnamed_ends(body, known), None)), known, context)


def _unnamed_ends(body: Rows, known: set[str]) -> tuple[int, int]:
    """The first two columns, unless one holds no areas and exactly two others hold only areas."""
    columns = [set(column) for column in zip(*body, strict=False)]
    ends = [at for at, cells in enumerate(columns) if cells <= known and len(cells) > 2]
    if len(ends) == 2 and not all(cells & known for cells in columns[:2]):
        return ends[0], ends[1]
    return 0, 1


def _header_and_body(rows: Rows, known: set[str], context: Context) -> tuple[list[str], Rows]:
    """Titles and a header, if there are any, end where the areas begin."""

    def is_data(row: list[str]) -> bool:
        if len(row) == 1:  # an island, unless it is the number of areas
            return row[0] in known and row[0] != str(context.areas)
        return bool(known & set(row)) or None not in map(weight, row)

    start = next((number for number, row in enumerate(rows[:20]) if is_data(row)), 0)
    numbered = [cell for cell in rows[0] if cell] == list(map(str, range(sum(map(bool, rows[0])))))
    if numbered and not start and len(rows[0]) > 1:
        # pandas numbers columns that have no names, which looks like a link from 0 to 1.
        rest = {cell for row in rows[1:] for cell in row[not rows[0][0] :]}
        is_header = not rows[0][0] or not {"0", str(context.areas - 1)} & rest
        start = int(is_header or ("0" not in rest and str(context.areas) in rest))
    header, body = rows[start - 1] if start else [], rows[start:]
    if len(header) == 1:
        header = []
    if header and all(len(row) == len(header) + 1 for row in body) and _counts_rows([""], body):
        header = ["", *header]  # R's row names
    return header, body


def _counts_rows(header: list[str], body: Rows) -> bool:
    """Row names are unique. So are the areas of a table of lists, whose rows are ragged."""
    firsts = [row[0] for row in body]
    seconds = {row[1] for row in body if len(row) > 1}
    stems = {re.sub(r"[\d_ .]+$", "", text) for text in header[1:]}
    is_wide = len(header) > 3 or (seconds <= set(firsts) and min(firsts) not in ("0", "1"))
    is_lists = len(stems) == 1 and is_wide and len(seconds) < len(body)
    return len(set(firsts)) == len(firsts) and all(map(str.isdecimal, firsts)) and not is_lists


def _named_ends(
    header: list[str], body: Rows, known: set[str]
) -> tuple[int, int, str | None] | None:
    """The columns of a pair's two ends, and the map's column that they say they hold."""
    found = []
    for first, second in _ENDS:
        ends = [
            {hit[1]: at for at, text in enumerate(header) if (hit := re.fullmatch(end, text, re.I))}
            for end in (first, second)
        ]
        found += [(at, ends[1][key], key or None) for key, at in ends[0].items() if key in ends[1]]
    lower = [text.lower() for text in header]
    if "nid" in lower[1:]:  # ArcGIS's weights, as a table
        at = lower.index("nid")
        found.append((at - 1, at, header[at - 1]))
    for at, text in enumerate(lower):
        if text in ("neighbors", "neighbours"):
            found += [(own, at, header[own]) for own in range(at)]

    def merit(ends: tuple[int, int, str | None]) -> tuple[bool, int, bool]:
        cells = {row[ends[0]] for row in body if len(row) > ends[0]}
        return cells <= known, len(cells), not _ROW_COUNTER.fullmatch(ends[2] or "id")

    return max(found, key=merit, default=None)


def _lists(header: list[str], body: Rows) -> Links | None:
    """None unless each row is an area and its neighbours."""
    areas = [row[0] for row in body]
    if len(set(areas)) < len(areas) or max(map(len, body)) < 3:
        return None
    # 0 and -1 fill short rows, unless they are areas.
    nobody = {*_NOBODY, *({"0", "-1"} - set(areas))}
    lists = [row[1:] for row in body]
    if all(row and row[0].isdecimal() for row in lists) and all(
        int(row[0]) == sum(cell not in nobody for cell in row[1:]) for row in lists
    ):
        lists, header = [row[1:] for row in lists], header[1:]
    elif all(row and weight(row[0]) is None and row[0] not in areas for row in lists[:50]) and all(
        map(str.isdecimal, areas)
    ):
        lists, header = [row[1:] for row in lists], header[1:]  # the areas' names
    lists = [[cell for cell in row if cell not in nobody] for row in lists]
    later = [cell for row in lists for cell in row[1:]]
    if header[2:] and all(_NTH_NEIGHBOUR.fullmatch(text) for text in header[2:]):
        is_lists = True
    elif any(_WEIGHT.fullmatch(text) or _MEASURE.fullmatch(text) for text in header[2:]):
        is_lists = False
    else:
        # A chain of weighted pairs has unique first cells too, but its weights are not areas.
        named = {*areas, *(row[0] for row in lists if row)}
        is_ragged = len({len(row) for row in lists}) > 1 and len(set(later)) > 1
        is_varied = 2 * len(set(later)) > len(areas)
        is_lists = (is_ragged or is_varied) and 2 * sum(x in named for x in later) > len(later)
    pairs = [(area, other) for area, row in zip(areas, lists, strict=True) for other in row]
    return Links(_LISTS, pairs, listed=areas) if is_lists else None


def _pairs(
    header: list[str],
    body: Rows,
    first: int,
    second: int,
    key: str | None,
    known: set[str],
    context: Context,
) -> Links:
    width = max(len(header), *map(len, body), 2)
    body = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in body]
    areas = [row[first] for row in body]
    pieces = {row[second]: _pieces(row[second]) for row in body if row[second] not in known}
    if context.recognise({piece for some in pieces.values() if some[1:] for piece in some}):
        pairs = [
            (row[first], other) for row in body for other in pieces.get(row[second], [row[second]])
        ]
        return Links(_LISTS, pairs, listed=areas, key=key)

    body = [row for row in body if row[second] in known or row[second] not in _NOBODY]
    names = [*header, *[""] * (width - len(header))]
    form = (
        PAIRS if {first, second} == {0, 1} else f"{PAIRS} in columns {first + 1} and {second + 1}"
    )
    others = {at: names[at] for at in range(width) if at not in (first, second)}
    if 0 in others and _ROW_COUNTER.fullmatch(others[0]):
        del others[0]
    ends = {row[first] for row in body} | {row[second] for row in body}
    possible = len(ends) * (len(ends) - 1) // 2
    every_pair = len(body) >= possible and (
        len({frozenset((row[first], row[second])) for row in body}) >= possible
    )
    weights, notes = _weights(others, body, context.name, every_pair)
    triples = ((row[first], row[second], size) for row, size in zip(body, weights, strict=True))
    return weighted(form, triples, listed=areas, key=key, directed=False, notes=notes)


def _weights(
    others: dict[int, str], body: Rows, name: str, every_pair: bool
) -> tuple[list[float | None], list[str]]:
    """Each pair's weight, from among the columns that are not its ends, and any doubts."""
    notes = []
    for at, title in others.items():
        weights = [weight(row[at]) for row in body]
        if not any(weights):
            continue
        # Unless every pair is listed, one with no weight is listed for being a link.
        blank = [row[at] in _NOBODY and not every_pair for row in body]
        weights = [None if unknown else size for size, unknown in zip(weights, blank, strict=True)]
        if _WEIGHT.fullmatch(title) or (len(others) == 1 and re.fullmatch(r"(V|X)?\d?", title)):
            note = f"{name} has pairs with no weight, taken as links; write 0 for no link."
            return weights, [note] * any(blank)
        if len(others) == 1 and 0 in weights and not _MEASURE.fullmatch(title):
            doubt = f"Column '{title}' of {name} has zeros, which may or may not mean 'no link'"
            if every_pair:
                raise InputError(f"{doubt}; name it weight if they do, and delete it if not.")
            notes.append(f"{doubt}. Every row is taken as a link; if they do, name it weight.")
    return [1] * len(body), notes


def _pieces(cell: str) -> list[str]:
    """The areas in a cell such as "A, B", "1 2", "c(1, 2)" or "['A', 'B']"."""
    bare = re.sub(r"^c?[(\[{]|[)\]}]$", "", cell)
    pieces = re.split("[,;|]", bare) if re.search("[,;|]", bare) else bare.split()
    if not re.search("[,;|]", bare) and not all(re.search(r"\d", piece) for piece in pieces):
        pieces = [bare]  # one name
    return [text for piece in pieces if (text := piece.strip(" '\"")) not in _NOBODY]
