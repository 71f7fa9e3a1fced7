"""The commands about Stan itself: its programs and engines."""

from pathlib import Path
from typing import Annotated

import typer

import arealstan
from arealstan.cli.options import option


def copy_stan(
    program: Annotated[str, typer.Argument(help="Such as nnsd, nnsd_paper, bym2 or bym2_poisson.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put it.")],
) -> None:
    """Copy a Stan program and its includes, for editing."""
    copy = arealstan.copy_stan(program, folder)
    preset = " and --preset paper" if program.endswith("_paper") else ""
    print(f"Edit {copy}, then add --stan-file with that path{preset} to `arealstan fit`.")


def engines() -> None:
    """Report which Stan engines are installed."""
    from arealstan.cache import cache_folder
    from arealstan.engines import (
        STANLI_PLATFORMS,
        CmdStan,
        CmdStanUnavailable,
        choose_engine,
        stanli_is_installed,
    )

    if stanli_is_installed():
        print(f"stanli   {choose_engine('stanli').version}, embedded")
    else:
        print(f"stanli   not installed: it exists for {STANLI_PLATFORMS}")
    try:
        cmdstan = CmdStan()
        print(f"cmdstan  {cmdstan.version}, in {cmdstan.folder}")
    except CmdStanUnavailable as reason:
        print(f"cmdstan  not available: {reason} (`arealstan install-cmdstan` adds it)")
    print(f"Fits use {choose_engine().name}. The cache is {cache_folder()}.")


def install_cmdstan(
    version: Annotated[str | None, option("By default the latest.", "X.Y.Z")] = None,
) -> None:
    """Download and build CmdStan; needs make and a C++ compiler."""
    from arealstan.engines.cmdstan import install

    install(version)
    engines()
