"""`validate`: comparing models by data thinning. docs/choosing.md has the method."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np
import pandas as pd

from arealstan.api.fit import FitSource, load_all
from arealstan.api.fitting import fit_again
from arealstan.design.design import Design
from arealstan.errors import ConvergenceWarning, DataWarning, InputError, named_areas
from arealstan.families.base.family import Stream
from arealstan.progress import track
from arealstan.responses.variances import Variances
from arealstan.results.comparison import note_unequal_covariates, require_same_data
from arealstan.results.result import Result

_SHARES = (0.1, 0.9)


def validate(
    fits: Mapping[str, FitSource] | Sequence[FitSource],
    *,
    splits: int = 6,
    share: float = 0.6,
    seed: int = 1,
    engine: str = "auto",
    progress: bool = True,
) -> pd.DataFrame:
    """Fits, or their folders, from least to most error in the areas that have data.

    Each area's data are split at random into two independent parts. Every model is fitted again to
    one, and scored on the other. `mse` estimates its mean squared error against the truth.
    `mse_diff` is that less the best one's, with its standard error over the areas. It is on the
    model's scale, or in original units for counts and proportions. Any benchmark is left out.

    Args:
        fits: Two or more fits of the same data.
        splits: How many times to split, and so to refit each model.
        share: How much of the information goes to fitting.
        seed: Of the splits.
        engine: By default each fit's own. Quadrature is far quicker than NUTS.
        progress: Whether to show progress on standard error.

    Example:
        >>> iid = arealstan.fit(fit.run.formula, florida, moe="income_moe", model="iid")
        >>> arealstan.validate({"NNSD": fit, "independent": iid}, engine="quadrature")
    """
    if not isinstance(splits, Integral) or splits < 1:
        raise InputError(f"splits must be a whole number of 1 or more, not {splits}.")
    if not _SHARES[0] <= share <= _SHARES[1]:
        raise InputError(f"share must be from {_SHARES[0]} to {_SHARES[1]}, not {share}.")
    loaded = load_all(fits)
    if modelled := [name for name, fit in loaded.items() if fit.models_strata]:
        raise InputError(
            f"{modelled[0]} models each stratum, and such fits are not thinned; use `compare`."
        )
    for name, fit in loaded.items():
        if fit.design.parts or fit.as_fitted.design.sample:
            raise InputError(
                f"{name} is of records or of several responses, and such fits are not thinned; "
                "use `compare`."
            )
    require_same_data(loaded)
    _require_thinnable(loaded)
    note_unequal_covariates(loaded)
    first = next(iter(loaded.values())).design
    losses, converged = dict.fromkeys(loaded, 0.0), dict.fromkeys(loaded, True)
    with track("Thinning", splits * len(loaded), show=progress) as advance:
        for split in range(splits):
            parts = _split(first, share, seed, split)
            for done, (name, fit) in enumerate(loaded.items(), 1):
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", ConvergenceWarning)  # the table says
                    warnings.simplefilter("ignore", DataWarning)  # the first fit gave them
                    again = fit_again(fit, engine, False, {}, _thinned(fit.design, parts))
                means = again.estimates["mean" if first.at_risk is None else "mean_original"]
                gaps = means.set_axis(fit.design.cell_ids).reindex(parts.index) - parts["held"]
                losses[name] += (gaps**2 - parts["held_variance"]).dropna() / splits
                converged[name] &= again.converged
                advance(split * len(loaded) + done)
    table = pd.DataFrame(losses)
    gaps = table.sub(table[table.mean().idxmin()], axis=0)
    found = {"model": {name: fit.run.model for name, fit in loaded.items()}, "mse": table.mean()}
    found |= {"mse_diff": gaps.mean(), "mse_diff_se": gaps.sem(), "converged": converged}
    return pd.DataFrame(found).sort_values("mse", kind="stable").rename_axis("fit")


def _require_thinnable(loaded: Mapping[str, Result]) -> None:
    (leader, first), *_ = ((name, fit.design) for name, fit in loaded.items())
    for name, fit in loaded.items():
        design = fit.design
        if design.noise_unknown:
            raise InputError(f"{name} has no standard errors, and thinning needs them.")
        if design.has_overlap:
            raise InputError(f"{name} has overlapping periods, whose errors cannot be thinned.")
        if design.family != first.family:
            raise InputError(
                f"{leader} and {name} are of different families, which thin differently."
            )
        ours, theirs = (
            pd.Series(x.family.known(x), x.X.index)[x.observed] for x in (first, design)
        )
        if (differs := ~np.isclose(ours, theirs[ours.index], rtol=1e-6, atol=0)).any():
            raise InputError(
                f"{leader} and {name} give the data different precisions in "
                f"{named_areas(ours.index[differs])}; give both the same --sample-size or exposure."
            )


def _split(design: Design, share: float, seed: int, split: int) -> pd.DataFrame:
    """By area: the part to fit and its size; and what the rest estimates, with its variance."""
    parts = design.family.thin(design, share, Stream(seed, split))
    return pd.DataFrame(parts._asdict(), design.X.index[design.observed])


def _thinned(design: Design, parts: pd.DataFrame) -> Design:
    kept, size = (parts[name].reindex(design.X.index).to_numpy(float) for name in ("kept", "known"))
    if design.at_risk is not None:  # a suppressed count stays whole
        return replace(design, raw=kept, at_risk=np.where(design.observed, size, design.at_risk))
    settled = design.variances and Variances(np.zeros(len(size)), np.zeros(len(size)), size**2, 1.0)
    return replace(
        design, expression="y", raw=kept, raw_se=size, reported_se=None, variances=settled
    )
