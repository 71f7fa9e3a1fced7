"""Marks for the cases of a test that are left to the slow tier."""

import pytest


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def quick_only(cases, *quick):
    return [x if x in quick else slow(x) for x in cases]
