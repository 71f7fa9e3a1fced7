"""An engine's arrays as labelled draws."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from arealstan.errors import StanError
from arealstan.models.design import Design
from arealstan.results.convergence import chain_statistics
from arealstan.results.mixture import describe

AREA_OUTPUTS = ("mu", "mu_mean", "mu_sd", "eps", "log_lik", "degree")
# z and delta are known only up to a rotation, so their entries have no meaning of their own.
_NOT_PARAMETERS = (*AREA_OUTPUTS, "z", "delta", "log_weight")


def label_draws(variables: Mapping[str, np.ndarray], design: Design, program: str) -> xr.Dataset:
    coords = {
        "area": list(design.X.index),
        "coefficient": list(design.X.columns),
        "latent": list(design.S.columns),
        "axis": [1, 2],
    }
    _check_outputs(variables, len(coords["area"]), program)
    usual = {"beta": ["coefficient"], "z": ["area", "axis"], "delta": ["latent", "axis"]}
    usual |= {"delta_length": ["latent"]}
    arrays = {}
    for name, values in variables.items():
        # By convention, *_raw are the sampler's own coordinates.
        if name.endswith("_raw") or values.size == 0:
            continue
        if name == "sigma_y" and values.shape[2:] == (1,):
            values = values[..., 0]
        dims = usual.get(name, ["area"])
        if values.shape[2:] != tuple(len(coords[dim]) for dim in dims):
            dims = [f"{name}_dim_{axis}" for axis in range(values.ndim - 2)]
        # A variable cannot share its name with a dimension.
        arrays[f"{name}_" if name in (*coords, "chain", "draw") else name] = (
            ["chain", "draw", *dims],
            np.ascontiguousarray(values),
        )
    draws = xr.Dataset(arrays)
    return draws.assign_coords(
        {dim: coords.get(str(dim), np.arange(size)) for dim, size in draws.sizes.items()}
    )


def label_sample_stats(stats: Mapping[str, np.ndarray]) -> xr.Dataset:
    kinds = {"diverging": bool, "tree_depth": int, "n_steps": int}
    labelled = xr.Dataset(
        {name: (["chain", "draw"], x.astype(kinds.get(name, float))) for name, x in stats.items()}
    )
    return labelled.assign_coords({dim: np.arange(size) for dim, size in labelled.sizes.items()})


def scalar_parameters(posterior: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """The name and (chain, draw) array of each row of the summary."""
    for name, variable in posterior.data_vars.items():
        if name in _NOT_PARAMETERS:
            continue
        for index in np.ndindex(variable.shape[2:]):
            labels = [
                str(position + 1 if "_dim_" in str(dim) else variable[dim].values[position])
                for dim, position in zip(variable.dims[2:], index, strict=True)
            ]
            label = f"{name}[{','.join(labels)}]" if labels else str(name)
            yield label, variable.values[(..., *index)]


def parameter_table(posterior: xr.Dataset, weights: np.ndarray, level: float) -> pd.DataFrame:
    parameters = dict(scalar_parameters(posterior))
    draws = np.array([x.ravel() for x in parameters.values()]).reshape(-1, len(weights)).T
    table = pd.DataFrame(describe(draws, weights, level), index=list(parameters))
    return table.join(chain_statistics(parameters.items())).rename_axis("parameter")


def stacked(variable: xr.DataArray) -> np.ndarray:
    """The chains end to end."""
    return variable.values.reshape(-1, *variable.shape[2:])


def _check_outputs(variables: Mapping[str, np.ndarray], areas: int, program: str) -> None:
    if "mu" not in variables:
        raise StanError(f"{program}.stan must return mu, the vector of the {areas} area means.")
    for name in variables.keys() & set(AREA_OUTPUTS):
        if variables[name].shape[2:] != (areas,):
            raise StanError(f"In {program}.stan, {name} must be a vector with one entry an area.")
        if broken := int((~np.isfinite(variables[name])).any(axis=2).sum()):
            raise StanError(
                f"{program}.stan left {name} undefined in {broken:,} draws; "
                "check its generated quantities, and that the priors suit the data's scale."
            )
