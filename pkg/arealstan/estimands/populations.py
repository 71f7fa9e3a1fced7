"""The standard populations that --standard knows by name. docs/rates.md credits them.

In us2000, SEER's bands are exact. Within them, the single years follow figures that are rounded to
thousands.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np


class Population(NamedTuple):
    title: str
    people: dict[str, float]
    """By age band."""


def _by_band(starts: Sequence[int], people: Sequence[float]) -> dict[str, float]:
    labels = [f"{a}-{b - 1}" if b > a + 1 else f"{a}" for a, b in pairwise(starts)]
    return dict(zip([*labels, f"{starts[-1]}+"], people, strict=True))


_US_STARTS = (0, 1, *range(5, 95, 5))
_US_PEOPLE = (
    *(3794901, 15191619, 19919840, 20056779, 19819518, 18257225, 17722067),
    *(19511370, 22179956, 22479229, 19805793, 17224359, 13307234, 10654272),
    *(9409940, 8725574, 7414559, 4900234, 2678567, 1580606),
)
_US_THOUSANDS_BY_YEAR = (
    *(3795, 3759, 3773, 3791, 3869, 3896, 3918, 3978, 3904, 4224),
    *(4230, 4028, 3941, 3923, 3934, 3952, 3854, 4012, 3937, 4064),
    *(4038, 3765, 3556, 3489, 3410, 3421, 3328, 3435, 3451, 4087),
    *(3999, 3810, 3774, 3841, 4087, 4288, 4350, 4469, 4290, 4783),
    *(4667, 4494, 4488, 4424, 4407, 4268, 4034, 3958, 3681, 3864),
    *(3721, 3504, 3476, 3754, 2769, 2750, 2787, 2947, 2404, 2419),
    *(2259, 2180, 2133, 2031, 2052, 2034, 1862, 1850, 1789, 1875),
    *(1843, 1785, 1802, 1674, 1621, 1611, 1530, 1450, 1456, 1367),
    *(1173, 1066, 964, 891, 807, 693, 608, 537, 453, 388),
    *(328, 274, 227, 180, 144, 118, 89, 66, 46, 37, 72),
)


def _us_by_year() -> list[float]:
    """The exact figure of each band, shared among its years as the rounded figures share it."""
    bands = np.split(_US_THOUSANDS_BY_YEAR, _US_STARTS[1:])
    pairs = zip(bands, _US_PEOPLE, strict=True)
    return [float(x) for years, people in pairs for x in years * people / years.sum()]


_EUROPEAN = (
    *(1000, 4000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000, 7000),
    *(6500, 6000, 5500, 5000, 4000, 2500, 1500, 800, 200),
)
_WORLD_PERCENT = (
    *(8.86, 8.69, 8.60, 8.47, 8.22, 7.93, 7.61, 7.15, 6.59, 6.04, 5.37, 4.55),
    *(3.72, 2.96, 2.21, 1.52, 0.91, 0.44, 0.15, 0.04, 0.005),
)
POPULATIONS = {
    "us2000": Population("the US 2000 standard", _by_band(range(101), _us_by_year())),
    "esp2013": Population(
        "the European standard of 2013", _by_band((0, 1, *range(5, 100, 5)), _EUROPEAN)
    ),
    "who": Population("the WHO world standard", _by_band(range(0, 105, 5), _WORLD_PERCENT)),
}
