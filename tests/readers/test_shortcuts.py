"""The quick ways through large inputs give what the long ways give."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from arealstan.areas.border_lines import border_lines
from arealstan.areas.join import join
from arealstan.areas.meeting import near_pairs, touching_pairs
from arealstan.files.cells import clean_text, parse_number
from arealstan.files.staging import csv_text
from tests.maps import grid


@given(st.from_regex(r"-?[0-9]{1,5}(\.[0-9]{1,4})?", fullmatch=True), st.sampled_from(".,"))
def test_a_bare_number_reads_as_a_decorated_one(text, mark):
    assert parse_number(text, mark) == parse_number(f"{text}%", mark)


@given(st.text(st.sampled_from(" \t'=\"a1\x00"), max_size=6))
def test_plain_text_is_cleaned_as_any_other(text):
    assert clean_text(text) == clean_text(f"\u200b{text}")


@given(st.lists(st.floats(), min_size=1, max_size=5))
def test_floats_are_written_as_pandas_writes_them(values):
    table = pd.DataFrame({"x": values, "n": 1, "yes": True})
    assert csv_text(table) == table.to_csv(index=False, lineterminator="\r\n")


def test_a_decoded_column_is_the_caller_s_own():
    areas = join(grid(2, 2))
    first = areas.column("people")
    first.iloc[0] = -1
    assert areas.column("people").iloc[0] > 0


def test_meeting_pairs_are_those_of_brute_force():
    rng = np.random.default_rng(0)
    corners = rng.integers(0, 20, (80, 2))
    shapes = shapely.box(*corners.T, *(corners + rng.integers(1, 4, (80, 2))).T)
    gaps = shapely.distance(shapes[:, None], shapes)
    touching = touching_pairs(shapes)
    np.testing.assert_array_equal(touching, np.argwhere(np.triu(gaps == 0, 1)))
    near = np.argwhere(np.triu((gaps > 0) & (gaps <= 1.2), 1))
    np.testing.assert_array_equal(near_pairs(shapes, 1.2, touching), near)


def test_a_border_is_the_shared_line_or_else_the_shortest_link():
    box = shapely.box
    shapes = np.array([box(0, 0, 4, 4), box(4, 1, 5, 2), box(4, 4, 5, 5), box(0, 7, 1, 8)])
    lines = border_lines(shapes, np.array([[0, 1], [0, 2], [0, 3]]))
    assert shapely.length(lines) == pytest.approx([1, 0, 3], abs=1e-3)
    assert shapely.bounds(lines[0]) == pytest.approx([4, 1, 4, 2], abs=1e-3)


def test_readers_of_rare_formats_are_not_imported_until_needed():
    code = "import sys, arealstan.areas.join, arealstan.areas.given_neighbours; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"openpyxl", "scipy.io", "libpysal"} & set(done.stdout.split())
