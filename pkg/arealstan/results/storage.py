"""posterior.nc: a whole fit in one file that ArviZ can also open. See docs/outputs.md."""

import json
import os
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from arealstan.areas.graph import Graph
from arealstan.areas.layout import Layout
from arealstan.errors import InputError, first_line
from arealstan.models.design import Design, split_formula
from arealstan.results.fit import Fit
from arealstan.results.run import Run

FORMAT_VERSION = 1
FILE_NAME = "posterior.nc"
_RESPONSE_ARRAYS = ("raw", "raw_se", "at_risk")


def to_tree(fit: Fit) -> xr.DataTree:
    design, layout = fit._design, fit._layout
    observed = design.X.index[design.observed].tolist()
    response = design.y if design.family == "gaussian" else design.raw
    groups = {
        "/": xr.Dataset(
            attrs={"format_version": FORMAT_VERSION, "run": json.dumps(asdict(fit.run))}
        ),
        "posterior": fit.posterior.drop_vars("log_lik", errors="ignore"),
        "sample_stats": fit.sample_stats,
        "observed_data": xr.Dataset({"y": ("area", response[design.observed])}, {"area": observed}),
        "constant_data": _inputs(layout, design),
    }
    if "log_lik" in fit.posterior:
        groups["log_likelihood"] = xr.Dataset({"y": fit.posterior["log_lik"].sel(area=observed)})
    return xr.DataTree.from_dict(groups)


def to_arviz(fit: Fit) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 on import
        import arviz

    tree = to_tree(fit)
    return arviz.InferenceData.from_datatree(tree) if arviz.__version__.startswith("0.") else tree


def write(fit: Fit, path: Path) -> None:
    to_tree(fit).to_netcdf(path, engine="h5netcdf")


def is_saved_fit(file: Path) -> bool:
    try:
        with xr.open_dataset(file, engine="h5netcdf") as root:
            return {"format_version", "run"} <= set(root.attrs)
    except (OSError, ValueError):
        return False


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a saved fit, from its folder or its .nc file."""
    file = Path(path).expanduser()
    file = file / FILE_NAME if file.is_dir() else file
    if not file.is_file():
        raise InputError(f"There is no saved fit at {path}.")
    try:
        with xr.open_datatree(file, engine="h5netcdf") as tree:
            version = int(tree.attrs["format_version"])
            if version <= FORMAT_VERSION:
                return _from_tree(tree.load())
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{file} is not a whole arealstan fit ({first_line(error)}).") from error
    raise InputError(
        f"{file} has format version {version}, and this arealstan reads up to {FORMAT_VERSION}; "
        "upgrade arealstan."
    )


def _inputs(layout: Layout, design: Design) -> xr.Dataset:
    inputs = xr.Dataset(
        {
            "X": (("area", "coefficient"), design.X.to_numpy()),
            "edges": (("edge", "end"), layout.graph.edges),
        },
        {"area": layout.ids, "coefficient": list(design.X.columns)},
        {"id_column": layout.id_column},
    )
    for name in _RESPONSE_ARRAYS:
        if (values := getattr(design, name)) is not None:
            inputs[name] = ("area", values)
    if design.S.shape[1]:
        inputs.coords["latent"] = list(design.S.columns)
        inputs["S"] = (("area", "latent"), design.S.to_numpy())
    if layout.names is not None:
        inputs["name"] = ("area", layout.names)
    if layout.shapes is not None:
        shapes = layout.shapes.to_wkb()
        inputs["wkb"] = ("byte", np.frombuffer(b"".join(shapes), dtype=np.uint8))
        inputs["wkb_length"] = ("area", [len(shape) for shape in shapes])
        inputs.attrs["crs"] = layout.shapes.crs.to_wkt() if layout.shapes.crs else ""
    return inputs


def _from_tree(tree: xr.DataTree) -> Fit:
    run = Run(**json.loads(tree.attrs["run"]))
    inputs = tree["constant_data"].to_dataset()
    ids = inputs["area"].values.tolist()

    shapes = None
    if "wkb" in inputs:
        pieces = np.split(inputs["wkb"].values, np.cumsum(inputs["wkb_length"].values)[:-1])
        shapes = gpd.GeoSeries.from_wkb(
            [x.tobytes() for x in pieces], crs=inputs.attrs["crs"] or None
        )
    names = inputs["name"].values.tolist() if "name" in inputs else None
    layout = Layout(
        inputs.attrs["id_column"], ids, Graph(len(ids), inputs["edges"].values), shapes, names
    )

    def matrix(name: str, columns: str) -> pd.DataFrame:
        if name not in inputs:
            return pd.DataFrame(index=ids)
        return pd.DataFrame(inputs[name].values, ids, inputs[columns].values.tolist())

    response: dict[str, Any] = {
        x: inputs[x].values if x in inputs else None for x in _RESPONSE_ARRAYS
    }
    design = Design(
        split_formula(run.formula)[0],
        run.response["family"],
        X=matrix("X", "coefficient"),
        S=matrix("S", "latent"),
        **response,
    )
    posterior = tree["posterior"].to_dataset()
    if "log_likelihood" in tree.children:
        posterior["log_lik"] = (
            tree["log_likelihood"].to_dataset()["y"].reindex(area=ids, fill_value=0.0)
        )
    return Fit(layout, design, run, posterior, tree["sample_stats"].to_dataset())
