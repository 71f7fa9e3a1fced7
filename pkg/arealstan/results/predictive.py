"""Replicated responses, for ArviZ's predictive checks.

`log_lik` is the density of an area's response with the area's own effect integrated out.
Weighting by it gives a true leave-one-out check only if the replicates come from that same
distribution, so they draw the effect afresh too: mixed predictive replicates. For a
program that does not integrate the effect out, they are drawn around its `mu`.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from arealstan.engines import stanli_is_installed
from arealstan.errors import ArealstanError, warn_of
from arealstan.results import left_out
from arealstan.results.posterior import PROGRAM_MU, scalar_parameters, stacked
from arealstan.results.record import Record

MOST_DRAWN_NUMERICALLY = 1_000_000


def replicates(fit: Record, areas: Sequence[str]) -> xr.Dataset | None:
    """`y` for these areas, one for each draw; None, with a warning, if it cannot be known."""
    posterior, design = fit.posterior, fit.design
    rows = design.X.index.get_indexer(areas)
    values = _program_s_own(fit, rows) if "y_rep" in posterior else None
    if values is None:
        try:
            values = _responses(fit, rows, np.random.default_rng([fit.run.sampling["seed"], 1]))
        except ArealstanError as error:
            note = (
                f"{fit.run.program_name}.stan is not a shipped program, and {error}. So "
                "posterior_predictive is left out. For plot_ppc and loo_pit, have its generated "
                "quantities draw y_rep, a vector with one entry an area."
            )
            warn_of([note])
            return None
    chains, draws = posterior["chain"].values, posterior["draw"].values
    # Counts too are floats: ArviZ 0.x would smooth integers from one area into the next.
    shaped = values.astype(float).reshape(len(chains), len(draws), -1)
    coords = {"chain": chains, "draw": draws, "area": list(areas)}
    return xr.Dataset({"y": (("chain", "draw", "area"), shaped)}, coords)


def _program_s_own(fit: Record, rows: np.ndarray) -> np.ndarray | None:
    """y_rep may cover every area, or only those with a response."""
    values, observed = stacked(fit.posterior["y_rep"]), fit.design.observed
    if values.shape[1:] == observed.shape:
        return values[:, rows]
    if values.shape[1:] == (observed.sum(),):
        return values[:, np.cumsum(observed)[rows] - 1]
    return None


def _responses(fit: Record, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    design, posterior = fit.design, fit.posterior
    own_mu = posterior.assign(mu=posterior[PROGRAM_MU]) if PROGRAM_MU in posterior else posterior
    means, variances = (x[:, rows] for x in left_out.by_draw(fit, own_mu))
    fresh = rng.normal(means, np.sqrt(variances))
    if fit.run.edited and (drawn := _from_edit(fit, rows, fresh, rng)) is not None:
        return drawn
    own = fit.model.family_hyperparameters()
    values = {x.name: stacked(posterior[x.name])[:, None] for x in own}
    return design.simulate(rng, rows, fresh, values)


def _from_edit(
    fit: Record, rows: np.ndarray, mu: np.ndarray, rng: np.random.Generator
) -> np.ndarray | None:
    """None if the edit left the likelihood as it was shipped."""
    problem = fit.problem()
    if not (problem.plain_program().is_plain and stanli_is_installed()):
        raise ArealstanError("its likelihood is unknown")
    from arealstan.engines.following.edit import Edit
    from arealstan.engines.following.responses import Responses

    published = problem.model.area.is_as_published
    edit = Edit(problem if published else problem.with_fixed_positions())
    if edit.anatomy.keeps_likelihood:
        return None
    responses = Responses(edit)
    if mu.size > MOST_DRAWN_NUMERICALLY and not responses.has_generator:
        raise ArealstanError(
            f"with no response_rng at most {MOST_DRAWN_NUMERICALLY:,} responses are drawn from it"
        )
    scalars = {name: x.ravel() for name, x in scalar_parameters(fit.posterior)}
    each = ({name: x[at] for name, x in scalars.items()} for at in range(len(mu)))
    return np.array([responses.draw(rng, rows, *x) for x in zip(mu, each, strict=True)])
