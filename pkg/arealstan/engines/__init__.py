"""CmdStan and stanli behind one interface. Nothing else in the package imports either."""

import os

from arealstan.engines.cmdstan import CmdStan, CmdStanUnavailable
from arealstan.engines.embedded import Stanli
from arealstan.engines.interface import Engine
from arealstan.errors import InputError, require_choice

__all__ = ["CmdStan", "CmdStanUnavailable", "Stanli", "choose_engine"]


def choose_engine(name: str = "auto") -> Engine:
    """For "auto": what AREALSTAN_ENGINE names, or else CmdStan if installed, or else stanli."""
    if name == "auto":
        name = os.environ.get("AREALSTAN_ENGINE") or name
    require_choice("engine", name, ("auto", "cmdstan", "stanli"))
    if name == "stanli":
        return Stanli()
    try:
        return CmdStan()
    except CmdStanUnavailable as reason:
        if name == "auto":
            return Stanli()
        raise InputError(
            f"The cmdstan engine cannot run, because {reason}: "
            "run `arealstan install-cmdstan`, or choose the stanli engine."
        ) from reason
