"""Text formats of spatial software: GAL, GWT, INLA's graphs, BUGS's lists and Matrix Market."""

import io
import re
import shlex
from dataclasses import replace
from itertools import pairwise

from arealstan.errors import InputError, counted
from arealstan.files.neighbours.links import Labels, Links, from_matrix, weight, weighted


def read_headed(text: str, name: str) -> Links | None:
    """None if the text is in none of these formats."""
    if text.startswith("%%MatrixMarket"):
        from scipy.io import mmread  # slow to import, and seldom needed

        return from_matrix(mmread(io.StringIO(text)), name)
    if links := _bugs(text, name):
        return links
    lines = [_words(line) for line in text.splitlines() if line.strip() and line[0] != "#"]
    if len(lines) == 1 and len(lines[0]) > 4:  # INLA does not mind where lines end
        lines = [lines[0][:1], lines[0][1:]]
    # Either the number of areas, or 0, that number, the map's name and its id column.
    first = " ".join(lines[0]) if lines else ""
    header = re.fullmatch(r"([1-9]\d*)|0 ([1-9]\d*)(?: .+ ([^\d\s-]\S*)| [^\d\s-]\S*)?", first)
    suffix = name.lower().removesuffix(".gz").rpartition(".")[2]
    if not header or not lines[1:]:
        if suffix == "gal":
            raise InputError(f"{name} is not a GAL file; its first line must count the areas.")
        return None
    size, body = int(header[1] or header[2]), lines[1:]
    # Where areas are counted from 0, a first pair looks like a short header.
    if header[2] and suffix not in ("gal", "gwt", "kwt") and _is_a_table(lines):
        return None
    links = None if suffix in ("gwt", "kwt") else _counted_lists(body, size, name, suffix)
    if links is None and all(len(line) == 3 for line in body) and _has_weights(body, suffix):
        links = weighted("a GWT file", ((a, b, weight(text)) for a, b, text in body))
    return links and replace(links, size=size, key=header[3])


def _words(line: str) -> list[str]:
    return shlex.split(line) if '"' in line and line.count('"') % 2 == 0 else line.split()


def _is_a_table(lines: list[list[str]]) -> bool:
    return len({len(line) for line in lines}) == 1


def _has_weights(body: list[list[str]], suffix: str) -> bool:
    """Without repeats, three words on a line could be an area and its two neighbours."""
    repeats = len({line[0] for line in body}) < len(body)
    return (repeats or suffix in ("gwt", "kwt")) and None not in (weight(x[2]) for x in body)


def _counted_lists(body: list[list[str]], size: int, name: str, suffix: str) -> Links | None:
    """GAL and INLA both give each area, its number of neighbours, and then those neighbours."""
    words = [word for line in body for word in line]
    lists: dict[str, list[str]] = {}
    at = 0
    while at + 1 < len(words) and words[at + 1].isdecimal() and words[at] not in lists:
        end = at + 2 + int(words[at + 1])
        if end > len(words):
            break
        lists[words[at]], at = words[at + 2 : end], end

    is_gal = suffix == "gal" or (len(body[0]) == 2 and len(body) > size)
    if at == len(words) and len(lists) == size:
        return Links(
            "a GAL file" if is_gal else "an INLA graph",
            [(area, other) for area, others in lists.items() for other in others],
            Labels.USUALLY_IDS if is_gal else Labels.IDS_OR_ROWS,
            listed=list(lists),
        )
    # Read in any other way, a damaged file's counts would pass for neighbours.
    counts = sum(len(line) > 1 and line[1] == str(len(line) - 2) for line in body)
    announced = sum(
        len(line) == 2 and line[1] == str(len(following)) for line, following in pairwise(body)
    )
    if suffix == "gal" or 2 * counts > len(body) or 3 * announced > len(body):
        raise InputError(
            f"{name} is not a whole {'GAL file' if is_gal else 'GAL or INLA file'}: it promises "
            f"{counted(size, 'area')}, and breaks off after {len(lists):,}, at "
            f"'{words[min(at, len(words) - 1)]}'; write it again, with no spaces in its ids."
        )
    return None


def _bugs(text: str, name: str) -> Links | None:
    vectors = dict(re.findall(r"\b(num|adj)\s*=\s*c\(([^)]*)\)", text))
    if len(vectors) < 2:
        return None
    counts, others = (re.findall(r"\d+", vectors[key]) for key in ("num", "adj"))
    areas = [str(row) for row, count in enumerate(counts, start=1) for _ in range(int(count))]
    if len(areas) != len(others):
        raise InputError(
            f"In {name}, num adds up to {len(areas):,} but adj has {len(others):,} entries; "
            "write it again."
        )
    pairs = list(zip(areas, others, strict=True))
    return Links("a BUGS adjacency list", pairs, Labels.ROWS, size=len(counts))
