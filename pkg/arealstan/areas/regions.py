"""The state or region that each area lies in, by which a reader tells like names apart."""

import re
from functools import cache

import numpy as np

from arealstan.areas.joined import Joined

_COUNTIES = ("county_name", "NAMELSADCO", "county")
_LARGER = ("state_name", "state", "STUSPS", "province", "region_name", "region")
_CENSUS_ID = re.compile(r"\d{5}|\d{7}|\d{10,12}")


@cache
def states() -> dict[str, tuple[str, str]]:
    """Of the United States, by number, by abbreviation and by name: the name and abbreviation."""
    import us  # slow to import

    known = [*us.states.STATES_AND_TERRITORIES, us.states.DC]
    return {key: (x.name, x.abbr) for x in known for key in (x.fips, x.abbr, x.name) if key}


def regions_of(joined: Joined) -> list[str] | None:
    """From columns that evidently hold them, or from Census ids. Codes mean nothing to a reader."""
    counties, larger = (_words(joined.texts(names)) for names in (_COUNTIES, _LARGER))
    is_census = joined.id_column.upper().startswith(("GEOID", "FIPS"))
    if is_census and all(_CENSUS_ID.fullmatch(x) and x[:2] in states() for x in joined.ids):
        named = [states()[x[:2]][0] for x in joined.ids]
        is_state = larger is None or all(x in states() for x in set(larger))
        larger = named if is_state else larger
    parts = [x for x in (counties, larger) if x]
    return [", ".join(filter(None, x)) for x in zip(*parts, strict=True)] if parts else None


def _words(texts: list[str] | None) -> list[str] | None:
    distinct = set(texts or ())
    has_words = np.mean([bool(re.search(r"[^\W\d]{2}", x)) for x in distinct or [""]]) > 0.5
    return texts if has_words and len(distinct) < len(texts or ()) else None
