"""The commands that sample: fit, demo, refit and boundaries."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import arealstan
from arealstan.cli import options as shared
from arealstan.cli.options import assignments, option

if TYPE_CHECKING:
    from arealstan import Fit
    from arealstan.boundaries import BoundaryFit

Column = str | None


def fit(
    areas: shared.MapFile,
    formula: Annotated[str, option("Such as 'log(income) ~ log(housing_cost)'.", "TEXT")],
    out: shared.OutFolder,
    data: shared.Tables = None,
    id: shared.Id = None,
    se: Annotated[Column, option("Standard errors, in the raw response's units.", "COL")] = None,
    moe: Annotated[Column, option("Margins of error, in place of --se.", "COL")] = None,
    moe_level: Annotated[float, option("The margins' confidence level.", "P")] = 0.9,
    model: Annotated[str | None, option("nnsd (default), nn, sd, icar, bym2, iid.", "NAME")] = None,
    latent: Annotated[
        list[str] | None, option("A covariate of the latent positions; repeatable.", "COL")
    ] = None,
    family: Annotated[str, option("gaussian, poisson or binomial.", "NAME")] = "gaussian",
    exposure: Annotated[Column, option("Expected counts or population (Poisson).", "COL")] = None,
    trials: Annotated[Column, option("Totals (binomial).", "COL")] = None,
    preset: Annotated[str, option("default, paper or inla.", "NAME")] = "default",
    prior: shared.Priors = None,
    discrete: Annotated[
        bool | None,
        option(
            "Weight the results to discrete neighbours; by default, under the paper preset.",
            None,
            "--discrete/--relaxed",
        ),
    ] = None,
    contiguity: shared.Contiguity = "queen",
    snap: shared.Snap = None,
    edges: shared.Edges = None,
    drop_incomplete: Annotated[
        bool, option("Leave out areas that lack a covariate.", None, "--drop-incomplete")
    ] = False,
    data_id: shared.DataId = None,
    layer: shared.Layer = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    stan_file: Annotated[Path | None, option("An edited Stan program to fit.", "FILE")] = None,
    stan_data: Annotated[
        list[str] | None,
        option("More data for it: a JSON file, NAME=NUMBER or NAME=COL; repeatable.", "DATA"),
    ] = None,
    level: shared.Level = 0.95,
    engine: shared.Engine = "auto",
    seed: shared.Seed = None,
    chains: shared.Chains = 4,
    warmup: shared.Warmup = 500,
    draws: shared.Draws = 1000,
    target_accept: shared.TargetAccept = 0.85,
    max_depth: shared.MaxDepth = 10,
    cores: shared.Cores = None,
    quiet: shared.Quiet = False,
) -> None:
    """Fit a model to a map, and write estimates, maps and a report."""
    # Every option but these has the name that `arealstan.fit` gives it.
    ours = ("out", "prior", "stan_data", "quiet")
    passed = {name: value for name, value in locals().items() if name not in (*ours, "ours")}
    priors = assignments(prior or [], "--prior", "sigma=half_normal(0.1)")
    _check(out)
    done = arealstan.fit(
        **passed, priors=priors, stan_data=_stan_data(stan_data or []), progress=not quiet
    )
    _finish(done, out, quiet)


def demo(
    out: shared.OutFolder = Path("output/demo"),
    engine: shared.Engine = "auto",
    quiet: shared.Quiet = False,
) -> None:
    """Fit NNSD to Florida's 2019 median household incomes."""
    _check(out)
    done = arealstan.fit(
        "log(income) ~ log(housing_cost)",
        arealstan.datasets.florida(),
        moe="income_moe",
        latent="poverty_pct",
        engine=engine,
        seed=1,
        progress=not quiet,
    )
    _finish(done, out, quiet)


def refit(
    earlier: shared.FitFolder,
    out: shared.OutFolder,
    engine: shared.Engine = "auto",
    seed: shared.Seed = None,
    chains: shared.Chains = None,
    warmup: shared.Warmup = None,
    draws: shared.Draws = None,
    target_accept: shared.TargetAccept = None,
    max_depth: shared.MaxDepth = None,
    cores: shared.Cores = None,
    quiet: shared.Quiet = False,
) -> None:
    """Sample a saved fit again, as it was or with other settings."""
    settings = {"seed": seed, "chains": chains, "warmup": warmup, "draws": draws}
    changes = settings | {"target_accept": target_accept, "max_depth": max_depth, "cores": cores}
    _check(out)
    done = arealstan.refit(
        arealstan.load(earlier),
        engine=engine,
        progress=not quiet,
        **{name: value for name, value in changes.items() if value is not None},
    )
    _finish(done, out, quiet)


def boundaries(
    areas: shared.MapFile,
    data: Annotated[Path, option("A table with one row a record.", "RECORDS")],
    value: Annotated[str, option("Such as 'log(income)'.", "TEXT")],
    out: shared.OutFolder,
    id: shared.Id = None,
    preset: Annotated[str, option("default, or paper for the published rule.", "NAME")] = "default",
    prior: shared.Priors = None,
    threshold: Annotated[
        float | None, option("The probability from which a border is a boundary.", "P")
    ] = None,
    contiguity: shared.Contiguity = "rook",
    snap: shared.Snap = None,
    edges: shared.Edges = None,
    data_id: shared.DataId = None,
    layer: shared.Layer = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    level: shared.Level = 0.95,
    seed: shared.Seed = None,
    chains: shared.Chains = 4,
    warmup: shared.Warmup = 200,
    draws: shared.Draws = 1000,
    thin: Annotated[int | None, option("Sweeps for each draw; by default 5 to 40.", "N")] = None,
    cores: shared.Cores = None,
    quiet: shared.Quiet = False,
) -> None:
    """Find the borders where areas' whole distributions differ."""
    passed = {name: x for name, x in locals().items() if name not in ("out", "prior", "quiet")}
    priors = assignments(prior or [], "--prior", "rho=0.95")
    _check(out)
    _finish(arealstan.boundaries.fit(**passed, priors=priors, progress=not quiet), out, quiet)


def _stan_data(texts: list[str]) -> dict[str, Any]:
    from arealstan.editing import read_stan_data

    values: dict[str, Any] = {}
    for text in texts:
        if "=" not in text or Path(text).is_file():
            values |= read_stan_data(Path(text).expanduser())
            continue
        for name, value in assignments([text], "--stan-data", "nu=4").items():
            try:
                values[name] = json.loads(value)
            except ValueError:
                values[name] = value
    return values


def _check(out: Path) -> None:
    from arealstan.output import check_destination

    check_destination(out.expanduser())


def _finish(done: "Fit | BoundaryFit", out: Path, quiet: bool) -> None:
    from arealstan.progress import track

    with track("Writing the results", show=not quiet):
        saved = done.save(out)
    print(done)
    print(
        f"Saved in {saved}"
        + ("; open report.html there." if (saved / "report.html").exists() else ".")
    )
