"""Counties of Florida, Georgia and the Carolinas, from the 2015-2019 American Community Survey.

Figures and boundaries are the US Census Bureau's, and in the public domain.

================  ====================================================================
GEOID             Five-character county code
name, state       The county's and its state's names
income            Median household income in 2019 dollars (B19013_001E)
income_moe        Its 90% margin of error (S1901_C01_012M)
housing_cost      Median monthly housing cost (S2503_C01_024E)
poverty_pct       Percent of people below the poverty line (B17001)
rent              Median gross rent (B25064_001E)
snap_pct          Percent of households receiving SNAP (B22001)
households        All households (B22001)
population        All people (B01003_001E)
income_2022       Median household income in the 2018-2022 survey; the Carolinas only
college_pct_2022  Percent of people over 2 in college or graduate school (B14001),
                  in the 2018-2022 survey
================  ====================================================================
"""

from importlib import resources
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from arealstan.errors import require_choice

__all__ = ["carolinas", "counties", "florida", "georgia", "sids", "states"]

STATES = ("Florida", "Georgia", "North Carolina", "South Carolina")
_FOLDER = Path(__file__).parent


def counties(*states: str) -> gpd.GeoDataFrame:
    """The counties of the named states, or all 372.

    Example:
        >>> arealstan.datasets.counties("Georgia", "South Carolina")
    """
    for state in states:
        require_choice("bundled state", state, STATES)
    shapes = gpd.read_file(_FOLDER / "southeast_counties.zip", columns=["GEOID"])
    table = pd.read_csv(_FOLDER / "southeast_counties.csv", dtype={"GEOID": str})
    table = table[table["state"].isin(states or STATES)]
    return gpd.GeoDataFrame(table.merge(shapes, on="GEOID"), crs=shapes.crs)


def florida() -> gpd.GeoDataFrame:
    """Florida's 67 counties, the NNSD paper's example.

    Example:
        >>> florida = arealstan.datasets.florida()
    """
    return counties("Florida")


def georgia() -> gpd.GeoDataFrame:
    """Georgia's 159 counties.

    Example:
        >>> georgia = arealstan.datasets.georgia()
    """
    return counties("Georgia")


def carolinas() -> gpd.GeoDataFrame:
    """The 146 counties of North and South Carolina.

    Example:
        >>> carolinas = arealstan.datasets.carolinas()
    """
    return counties("North Carolina", "South Carolina")


def sids() -> gpd.GeoDataFrame:
    """Sudden infant deaths in North Carolina's 100 counties, as libpysal bundles Cressie's table.

    `deaths`, `births` and `nonwhite_pct`, of the births, are for 1974 to 1978. `later_deaths` and
    `later_births` are for 1979 to 1984.

    Example:
        >>> sids = arealstan.datasets.sids()
    """
    table = gpd.read_file(str(resources.files("libpysal") / "examples" / "sids2" / "sids2.shp"))
    names = {"FIPS": "GEOID", "SID74": "deaths", "BIR74": "births"}
    names |= {"SID79": "later_deaths", "BIR79": "later_births"}
    counts = table[list(names)].rename(columns=names)
    counts["nonwhite_pct"] = (100 * table["NWBIR74"] / table["BIR74"]).round(1)
    return counties("North Carolina")[["GEOID", "name", "geometry"]].merge(counts)


def states(first: int = 1980, last: int = 2009) -> gpd.GeoDataFrame:
    """The 48 contiguous states, with a row for each year from `first` to `last` (1930 to 2009).

    `income` is per head, in that year's dollars, and `growth` is the rise in its logarithm, times
    100. The figures are the Bureau of Economic Analysis's, as libpysal bundles them.

    Example:
        >>> states = arealstan.datasets.states(1990, 2009)
    """
    folder = resources.files("libpysal") / "examples" / "us_income"
    wide = pd.read_csv(str(folder / "usjoin.csv"))
    table = wide.melt(["Name", "STATE_FIPS"], var_name="year", value_name="income")
    table = table.rename(columns={"Name": "name"}).astype({"year": int})
    table.insert(0, "GEOID", table.pop("STATE_FIPS").map("{:02}".format))
    table["growth"] = 100 * np.log(table["income"]).groupby(table["GEOID"]).diff()
    shapes = gpd.read_file(str(folder / "us48.shp")).set_index("STATE_FIPS").geometry
    table = table[table["year"].between(max(first, 1930), last)].reset_index(drop=True)
    return gpd.GeoDataFrame(table, geometry=shapes[table["GEOID"]].to_numpy(), crs=4269)
