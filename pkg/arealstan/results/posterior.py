"""An engine's arrays as labelled draws."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from arealstan.design.design import Design, Part
from arealstan.errors import StanError, counted
from arealstan.model import Model
from arealstan.programs.program import Program
from arealstan.results.convergence import chain_statistics
from arealstan.results.mixture import describe
from arealstan.terms.base.called import Called

AREA_OUTPUTS = ("mu", "mu_mean", "mu_sd", "eps", "log_lik", "degree")
PROGRAM_MU = "mu_program"
"""A program's own mu, where its link is not the usual one."""
# z and delta are known only up to a rotation, so their entries have no meaning of their own.
_NOT_PARAMETERS = (
    *AREA_OUTPUTS,
    PROGRAM_MU,
    "z",
    "delta",
    "log_weight",
    "border_contrast",
    "y_rep",
)
_NEEDED_TOGETHER = ("mu_mean", "mu_sd")
UNLISTED = "unlisted"
_BY_AREA = (["area"], ["area", "varying"], ["place", "varying"], ["layer"])
# What every plain program works out on its way to mu; and one whose rows share an area's effect.
_STEPS = ("se",)
_SLICES = ("beta", "eta", "mu", "mu_original")
"""A response's share of the whole's."""
_POOLED_STEPS = ("left", "effect", "spatial")


def label_draws(
    variables: dict[str, np.ndarray], model: Model, program: Program, has_areas: bool = True
) -> tuple[xr.Dataset, list[str]]:
    """The posterior, and notes on any output that had to be left out."""
    design, notes = model.design, []
    of_parts = [_of_part(variables, part, own, program) for part, own in model.parts.items()]
    if has_areas:
        notes = _drop_unusable(variables, len(design.raw), program.name)
        _to_usual_link(variables, design)
    # With periods or strata, "area" labels the cells.
    places = {"place" if design.split or design.sample else "area": list(design.S.index)}
    axes = {"axis": list(range(1, 1 + (variables["z"].shape[-1] if "z" in variables else 2)))}
    latent = {"latent": list(design.S.columns)}
    usual: dict[str, dict[str, list[Any]]] = {
        "beta": {"coefficient": list(design.X.columns)},
        "z": places | axes,
        "delta": latent | axes,
        "delta_length": latent,
    }
    usual |= {name: x for term in model.terms for name, x in term.stan_dimensions.items()}
    variables, gathered = _gathered(variables, model)
    usual |= gathered
    coords = {"area": design.cell_ids} | {
        dim: x for dims in usual.values() for dim, x in dims.items()
    }
    steps = {*_STEPS, *(name for term in model.terms for name in term.stan_steps)}
    steps |= {*_POOLED_STEPS * model.area.is_pooled}
    # Where terms add to the regression, replicates need it.
    steps |= {"eta"} if model.over_layers or design.sample or not model.others else set()
    # BYM2's parts would be the first response's alone.
    steps |= {"sigma_eps", "sigma_mu"} - set(model.area.sds) if model.responses else set()
    effects = {x.name for term in model.others if isinstance(term, Called) for x in term.blocks}
    arrays = {}
    for name, values in variables.items():
        # By convention, *_raw are the sampler's own coordinates.
        if name.endswith("_raw") or values.size == 0 or (program.is_plain and name in steps):
            continue
        if name == "sigma_y" and values.shape[2:] == (1,):
            values = values[..., 0]
        dims = list(usual.get(name, ["area"]))
        if name in effects:  # Stan holds a matrix with a column for each group
            values = values.reshape(*values.shape[:2], -1, order="F")
        if name in effects or values.shape[2:] != tuple(len(coords[dim]) for dim in dims):
            dims = [f"{name}_dim_{axis}" for axis in range(values.ndim - 2)]
        # A variable cannot share its name with a dimension.
        arrays[f"{name}_" if name in (*coords, "chain", "draw") else name] = (
            ["chain", "draw", *dims],
            np.ascontiguousarray(values),
            {UNLISTED: 1} if name in effects or (program.is_plain and dims in _BY_AREA) else {},
        )
    draws = xr.Dataset(arrays)
    labels = {dim: coords.get(str(dim), np.arange(size)) for dim, size in draws.sizes.items()}
    return xr.merge([draws.assign_coords(labels), *of_parts], join="exact"), notes


def _of_part(
    variables: dict[str, np.ndarray], part: Part, model: Model, program: Program
) -> xr.Dataset:
    """One response's own, which are taken out of `variables`."""
    own = {
        name.removeprefix(tag): variables.pop(name)
        for tag in (part.tag, part.stan_tag)
        for name in list(variables)
        if name.startswith(tag)
    }
    own = {name: x for name, x in own.items() if name not in _SLICES}
    draws = label_draws(own, model, program, has_areas=False)[0]
    draws = draws.rename({"area": "place"} if "area" in draws.dims else {})
    names = [*draws.data_vars, *(x for x in draws.dims if x not in ("chain", "draw", "place"))]
    return draws.rename({x: f"{part.tag}{x}" for x in names})


def _gathered(
    variables: dict[str, np.ndarray], model: Model
) -> tuple[dict[str, np.ndarray], dict[str, dict[str, list[Any]]]]:
    """Hyperparameters such as sd[a] and sd[b] become one variable, with a labelled dimension."""
    parts: dict[str, dict[str, np.ndarray]] = {}
    rest = dict(variables)
    for name, x in model.hyperparameters.items():
        base, bracket, label = name.partition("[")
        if bracket and (found := rest.pop(name, rest.pop(x.variable, None))) is not None:
            parts.setdefault(base, {})[label[:-1]] = found
    rest |= {base: np.stack(list(x.values()), axis=-1) for base, x in parts.items()}
    return rest, {base: {f"{base}_of": list(x)} for base, x in parts.items()}


def _drop_unusable(variables: dict[str, np.ndarray], areas: int, program: str) -> list[str]:
    if "mu" not in variables:
        raise StanError(f"{program}.stan must return mu, the vector of the {areas} area means.")
    notes = []
    for name in (*AREA_OUTPUTS, "mu_original", "log_weight"):
        if name not in variables:
            continue
        values = variables[name]
        undefined = ~np.isfinite(values) if name != "log_weight" else ~(values < np.inf)
        if name != "log_weight" and values.shape[2:] != (areas,):
            fault = f"In {program}.stan, {name} is not a vector with one entry an area"
        elif broken := int(undefined.reshape(*values.shape[:2], -1).any(axis=2).sum()):
            fault = f"{program}.stan left {name} undefined in {counted(broken, 'draw')}"
        else:
            continue
        if name in ("mu", "mu_original"):
            raise StanError(
                f"{fault}; check its generated quantities, and that the priors suit the data's "
                "scale."
            )
        notes.append(
            f"{fault}, so it is left out{', and there is no score' * (name == 'log_lik')}."
        )
        for lost in _NEEDED_TOGETHER if name in _NEEDED_TOGETHER else [name]:
            variables.pop(lost, None)
    return notes


def _to_usual_link(variables: dict[str, np.ndarray], design: Design) -> None:
    """Everything after this takes mu to be on the scale of the direct estimates."""
    original = variables.pop("mu_original", None)
    original = None if original is None else design.whole * original
    with np.errstate(over="ignore"):
        usual = design.transform.undo(variables["mu"])
    if original is None or np.allclose(original, usual, rtol=1e-5, atol=0):
        return
    variables[PROGRAM_MU], variables["mu"] = variables["mu"], design.on_model_scale(original)
    for name in _NEEDED_TOGETHER:
        variables.pop(name, None)


def label_sample_stats(stats: Mapping[str, np.ndarray]) -> xr.Dataset:
    kinds = {"diverging": bool, "tree_depth": int, "n_steps": int}
    labelled = xr.Dataset(
        {name: (["chain", "draw"], x.astype(kinds.get(name, float))) for name, x in stats.items()}
    )
    return labelled.assign_coords({dim: np.arange(size) for dim, size in labelled.sizes.items()})


def scalar_parameters(posterior: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """The name and (chain, draw) array of each row of the summary."""
    for name, variable in posterior.data_vars.items():
        # A user's own number may be called delta, say.
        is_one_number = variable.ndim == 2 and name != "log_weight"
        if (name in _NOT_PARAMETERS and not is_one_number) or variable.attrs.get(UNLISTED):
            continue
        for index in np.ndindex(variable.shape[2:]):
            labels = [
                str(position + 1 if "_dim_" in str(dim) else variable[dim].values[position])
                for dim, position in zip(variable.dims[2:], index, strict=True)
            ]
            label = f"{name}[{','.join(labels)}]" if labels else str(name)
            yield label, variable.values[(..., *index)]


def parameter_table(
    posterior: xr.Dataset, weights: np.ndarray, level: float, from_chains: bool = True
) -> pd.DataFrame:
    parameters = dict(scalar_parameters(posterior))
    draws = np.array([x.ravel() for x in parameters.values()]).reshape(-1, len(weights)).T
    table = pd.DataFrame(describe(draws, weights, level), index=list(parameters))
    statistics = chain_statistics(parameters.items() if from_chains else ())
    return table.join(statistics.astype(float)).rename_axis("parameter")


def stacked(variable: xr.DataArray) -> np.ndarray:
    """The chains end to end."""
    return variable.values.reshape(-1, *variable.shape[2:])
