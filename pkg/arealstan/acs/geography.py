"""A Census geography, as the API's queries and the boundary files name it."""

from collections.abc import Sequence
from dataclasses import dataclass

import us

from arealstan.errors import InputError, require_choice, suggestion

Codes = str | int | Sequence[str | int] | None

_API_NAMES = {
    "state": "state",
    "county": "county",
    "tract": "tract",
    "block-group": "block group",
    "puma": "public use microdata area",
}
_FIRST_BOUNDARY_YEAR = 2014
# Each decade's PUMAs are drawn once. Surveys use those of 2010 up to 2021, and then those of 2020.
_PUMA_LAYERS = ((range(2020, 2022), 2019, "puma10"), (range(2022, 2032), 2020, "puma20"))


@dataclass(frozen=True)
class Geography:
    level: str
    states: tuple[str, ...]
    """Two-digit codes; none for the whole country."""
    counties: tuple[str, ...]
    """Three-digit codes."""

    @classmethod
    def parse(cls, level: str, state: Codes, county: Codes) -> "Geography":
        level = level.lower().replace(" ", "-").replace("_", "-")
        require_choice("geography", level, _API_NAMES)
        states = tuple(sorted({_state_code(text) for text in _texts(state)}))
        if not states and level not in ("state", "county"):
            raise InputError(f"The {level} geography needs a state (--state).")
        if _texts(county) and (len(states) != 1 or level in ("state", "puma")):
            raise InputError("--county needs one --state, and counties, tracts or block groups.")
        return cls(
            level, states, tuple(sorted({_county_code(x, states[0]) for x in _texts(county)}))
        )

    @property
    def prefixes(self) -> tuple[str, ...]:
        """What the ids of the chosen areas start with."""
        return tuple(self.states[0] + code for code in self.counties) or self.states or ("",)

    def clauses(self) -> list[dict[str, str]]:
        """The `for` and `in` of each call."""
        if self.level == "state":
            return [{"for": f"state:{','.join(self.states) or '*'}"}]
        counties = ",".join(self.counties) or "*"
        if self.level == "county":
            within = [{"in": f"state:{state}"} for state in self.states] or [{}]
            return [{"for": f"county:{counties}"} | clause for clause in within]
        inner = f" county:{counties}" if self.counties or self.level == "block-group" else ""
        return [
            {"for": f"{_API_NAMES[self.level]}:*", "in": f"state:{state}{inner}"}
            for state in self.states
        ]

    def boundary_files(self, year: int) -> list[str]:
        last = _PUMA_LAYERS[-1][0][-1] if self.level == "puma" else year
        if not _FIRST_BOUNDARY_YEAR <= year <= last:
            raise InputError(
                f"arealstan knows no {self.level} boundary file for {year}; download the table "
                "alone (to a .csv file, or with boundaries=False) and use a map of your own."
            )
        layer = {"block-group": "bg", "puma": "puma10"}.get(self.level, self.level)
        for surveys, drawn, name in _PUMA_LAYERS:
            if self.level == "puma" and year in surveys:
                year, layer = drawn, name
        regions = ("us",) if self.level in ("state", "county") else self.states
        return [f"GENZ{year}/shp/cb_{year}_{region}_{layer}_500k.zip" for region in regions]


def _texts(codes: Codes) -> list[str]:
    listed = [codes] if isinstance(codes, str | int) else codes or []
    return [str(code).strip() for code in listed]


def _state_code(text: str) -> str:
    # Exact matches only: us.states.lookup would also take a name that merely sounds alike.
    states = [*us.states.STATES_AND_TERRITORIES, us.states.DC]
    for state in states:
        if text.zfill(2).casefold() in (state.fips, state.abbr.casefold(), state.name.casefold()):
            return str(state.fips)
    raise InputError(f"There is no state '{text}'; {suggestion(text, (x.name for x in states))}")


def _county_code(text: str, state: str) -> str:
    code = text.zfill(5).removeprefix(state) if len(text) > 3 else text.zfill(3)
    if not code.isdecimal() or len(code) != 3:
        raise InputError(
            f"'{text}' is not the FIPS code of a county in state {state}, such as 001."
        )
    return code
