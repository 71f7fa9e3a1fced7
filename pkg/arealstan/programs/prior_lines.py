"""The lines of a Stan program that give its few scalar parameters their priors."""

import re

from arealstan.programs.syntax import without_comments

_SCALARS = (
    "sigma|sigma_mu|sigma_eps|sigma_y|alpha|gamma|kappa|phi|delta|rho|sigma_slope"
    "|common|lasting|rho_time|sigma_trend"
)


def _statement(names: str) -> re.Pattern[str]:
    """A prior on the parameter, or on its square with the Jacobian after it."""
    return re.compile(
        rf"^[ \t]*((?:\w+\()?(?:{names})\)?\s*~[^;]*;(?: target \+= log\((?:{names})\);)?)",
        re.MULTILINE,
    )


def prior_line(source: str, name: str) -> str | None:
    found = _statement(re.escape(name)).search(without_comments(source))
    return " ".join(found.group(1).split()) if found else None


def with_prior(source: str, name: str, statement: str) -> str:
    return _statement(name).sub(lambda _: f"  {statement}", source)


def without_priors(source: str) -> str:
    """All of a program that its outputs could fall out of step with."""
    return "".join(_statement(_SCALARS).sub("", without_comments(source)).split())
