"""posterior.nc: a whole fit in one file that ArviZ can also open. See docs/outputs.md."""

import json
import os
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

import xarray as xr

from arealstan.areas.layout import Layout
from arealstan.design.saving import design_from_dataset, design_to_dataset
from arealstan.errors import ArealstanError, InputError, first_line
from arealstan.output import checksums
from arealstan.programs.provenance import was_released
from arealstan.results.benchmarking import Benchmark
from arealstan.results.record import Record
from arealstan.results.run import Run

FORMAT_VERSION = 6
"""Each only adds to the last. docs/outputs.md says what."""
FILE_NAME = "posterior.nc"
T = TypeVar("T")
Opened = TypeVar("Opened", bound=Record)
_OPENERS = {"areal": "arealstan.load", "boundaries": "arealstan.boundaries.load"}


def root(kind: str, run: Any) -> xr.Dataset:
    settings = json.dumps(asdict(run))
    return xr.Dataset(attrs={"format_version": FORMAT_VERSION, "kind": kind, "run": settings})


def to_tree(fit: Record, benchmark: Benchmark | None = None) -> xr.DataTree:
    """With `benchmark`, as the fit will be once it is moved to that."""
    benchmark, fit = fit.moved.benchmark if fit.moved else benchmark, fit.as_fitted
    design, layout = fit.design, fit.layout
    observed = design.X.index[design.observed].tolist()
    response = design.outcome
    posterior = fit.posterior
    if fit.redrawn is not None:
        posterior = posterior.drop_vars([*fit.redrawn.names, "area"])
    groups = {
        "/": root("areal", fit.run),
        "posterior": posterior.drop_vars("log_lik", errors="ignore"),
        "sample_stats": fit.sample_stats,
        "observed_data": xr.Dataset({"y": ("area", response[design.observed])}, {"area": observed}),
        "constant_data": layout.to_dataset().merge(
            design_to_dataset(design), combine_attrs="override"
        ),
    }
    if "log_lik" in posterior:
        scores = {"y": posterior["log_lik"].sel(area=observed)}
        if design.suppressed.any():  # apart, because ArviZ pairs y with observed_data
            ranged = posterior["log_lik"].isel(area=design.suppressed)
            scores["y_suppressed"] = ranged.rename(area="suppressed_area")
        groups["log_likelihood"] = xr.Dataset(scores)
    if fit.integral is not None:
        groups["quadrature"] = fit.integral
    if fit.indicator_draws is not None:
        groups["indicators"] = xr.Dataset(
            {"draws": (("indicator", "sample", "cell"), fit.indicator_draws)}
        )
    if benchmark is not None:
        groups["benchmark"] = benchmark.to_dataset()
    if fit.mean_p is not None:
        groups["neighbours"] = xr.Dataset(
            {"p": (("area", "other"), fit.mean_p)}, {"area": layout.ids}
        )
    return xr.DataTree.from_dict(groups)


def to_arviz(tree: xr.DataTree) -> Any:
    with warnings.catch_warnings():
        # 0.23 announces 1.0 on import.
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
        import arviz

    return arviz.InferenceData.from_datatree(tree) if arviz.__version__.startswith("0.") else tree


def write(tree: xr.DataTree, file: Path) -> None:
    """Made in memory, because HDF5 crashes the process when a write to the disk fails."""
    content = checksums.with_checksums(tree).to_netcdf(engine="h5netcdf")
    with file.open("wb") as stream:
        stream.write(content)
        stream.write(checksums.seal(content))


def saved_kind(path: Path) -> str | None:
    """areal or boundaries; None if this is not a whole saved fit, or its folder."""
    try:
        checksums.check_bytes(file := _file_at(path))
        with xr.open_dataset(file, engine="h5netcdf") as top:
            return str(top.attrs["kind"]) if "format_version" in top.attrs else None
    except Exception:  # whatever it is, it is not one
        return None


def is_replaceable(file: Path) -> bool:
    """Whether it is a saved fit, even a damaged one."""
    return checksums.has_checksums(file) or saved_kind(file) is not None


def read(path: str | os.PathLike[str], kind: str, build: Callable[[xr.DataTree], T]) -> T:
    file = _file_at(path)
    if not file.is_file():
        raise InputError(f"There is no saved fit at {path}.")
    try:
        is_sealed = checksums.check_bytes(file)
    except checksums.Damaged as fault:
        raise _damaged(file, fault) from None
    except OSError as error:
        raise InputError(f"Could not read {file}: {error.strerror}.") from error
    try:
        with xr.open_datatree(file, engine="h5netcdf") as tree:
            if (version := int(tree.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{file} has format version {version}, and this arealstan reads up to "
                    f"{FORMAT_VERSION}; upgrade arealstan."
                )
            if (found := tree.attrs["kind"]) != kind:
                raise InputError(f"{path} holds a fit that only {_OPENERS[found]} opens.")
            tree.load()
            if not is_sealed:
                checksums.check_values(tree)
            return build(tree)
    except (ArealstanError, MemoryError):
        raise
    except Exception as error:  # HDF5, xarray and shapely each have their own
        raise _damaged(file, error) from error


def _file_at(path: str | os.PathLike[str]) -> Path:
    file = Path(path).expanduser()
    return file / FILE_NAME if file.is_dir() else file


def _damaged(file: Path, fault: Exception) -> InputError:
    return InputError(
        f"{file} is damaged, or is not a whole arealstan fit ({first_line(fault)}). "
        "Copy it again from where it was made, or fit again."
    )


def from_tree(tree: xr.DataTree, kind: Callable[..., Opened]) -> Opened:
    run = Run(**json.loads(tree.attrs["run"]))
    if run.edited is None:  # before format 6 it was not recorded
        run = replace(run, edited=not was_released(run.program_source))
    inputs = tree["constant_data"].to_dataset()
    layout = Layout.from_dataset(inputs)
    design = design_from_dataset(
        inputs, run.formula.partition("~")[0].strip(), run.response["family"]
    )
    posterior = tree["posterior"].to_dataset()
    if "log_likelihood" in tree.children:
        scores = tree["log_likelihood"].to_dataset()
        posterior["log_lik"] = scores["y"].reindex(area=design.cell_ids, fill_value=0.0)
        if "y_suppressed" in scores:
            posterior["log_lik"].values[..., design.suppressed] = scores["y_suppressed"].values
    mean_p = tree["neighbours"].to_dataset()["p"].values if "neighbours" in tree.children else None
    integral = tree["quadrature"].to_dataset() if "quadrature" in tree.children else None
    stats = tree["sample_stats"].to_dataset()
    fit = kind(layout, design, run, posterior, stats, mean_p=mean_p, integral=integral)
    if "indicators" in tree.children:
        fit.indicator_draws = tree["indicators"].to_dataset()["draws"].values
    fit = fit.reported()
    if "benchmark" in tree.children:
        return fit.benchmarked(Benchmark.from_dataset(tree["benchmark"].to_dataset()))
    return fit
