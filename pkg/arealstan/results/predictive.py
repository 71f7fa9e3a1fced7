"""Replicated responses, for ArviZ's predictive checks.

`log_lik` is the density of an area's response with the area's own effect integrated out.
Weighting by it gives a true leave-one-out check only if the replicates come from that same
distribution, so they draw the effect afresh too: mixed predictive replicates. For a
program that does not integrate the effect out, they are drawn around its `mu`.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.special import expit

from arealstan.errors import warn_of
from arealstan.models.field import Field
from arealstan.programs.shipped import is_shipped
from arealstan.results.posterior import stacked
from arealstan.results.record import Record

_LEAST_NOISE_SHARE = 1e-6
"""With less of its variance from noise, rounding hides what an area would be without its data."""
_LARGEST_POISSON_MEAN = 1e18  # NumPy's limit


def replicates(fit: Record, areas: Sequence[str]) -> xr.Dataset | None:
    """`y` for these areas, one for each draw; None, with a warning, if it cannot be known."""
    posterior, design = fit.posterior, fit._design
    rows = design.X.index.get_indexer(areas)
    values = _program_s_own(fit, rows) if "y_rep" in posterior else None
    if values is None and is_shipped(fit.run.program_source):
        rng = np.random.default_rng([fit.run.sampling["seed"], 1])
        values = (_measurements if design.family == "gaussian" else _counts)(fit, rows, rng)
    if values is None:
        warn_of(
            [
                f"{fit.run.program_name}.stan is not a shipped program, so its likelihood is "
                "unknown and posterior_predictive is left out. For plot_ppc and loo_pit, have its "
                "generated quantities draw y_rep, a vector with one entry an area."
            ]
        )
        return None
    chains, draws = posterior["chain"].values, posterior["draw"].values
    # Counts too are floats: ArviZ 0.x would smooth integers from one area into the next.
    shaped = values.astype(float).reshape(len(chains), len(draws), -1)
    coords = {"chain": chains, "draw": draws, "area": list(areas)}
    return xr.Dataset({"y": (("chain", "draw", "area"), shaped)}, coords)


def _program_s_own(fit: Record, rows: np.ndarray) -> np.ndarray | None:
    """y_rep may cover every area, or only those with a response."""
    values, observed = stacked(fit.posterior["y_rep"]), fit._design.observed
    if values.shape[1:] == observed.shape:
        return values[:, rows]
    if values.shape[1:] == (observed.sum(),):
        return values[:, np.cumsum(observed)[rows] - 1]
    return None


def _column(fit: Record, name: str) -> np.ndarray:
    return stacked(fit.posterior[name])[:, None]


def _regression_and_field(fit: Record) -> np.ndarray:
    regression = stacked(fit.posterior["beta"]) @ fit._design.X.to_numpy().T
    if "eta" in fit.posterior:
        regression = stacked(fit.posterior["eta"])
    return regression + (stacked(fit.posterior["eps"]) if "eps" in fit.posterior else 0)


def _fresh_means(fit: Record, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each area's mu, drawn as the program's score draws it."""
    posterior, source = fit.posterior, fit.run.program_source
    if "gap" in posterior:
        moments = fit.area_draws() - stacked(posterior["gap"]), stacked(posterior["spread"])
    elif "effect_lpdf(" in source:
        moments = (
            _regression_and_field(fit),
            _column(fit, "sigma_mu") * np.ones(len(fit._design.raw)),
        )
    elif "field_given_others(" in source or "neighbour_sums(" in source:
        moments = left_out_mean(fit)
    else:
        return fit.area_draws()[:, rows]
    return rng.normal(*(x[:, rows] for x in moments))


def _measurements(fit: Record, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if "mu_mean" in fit.posterior and "gap" not in fit.posterior:
        return rng.normal(*(x[:, rows] for x in left_out_response(fit)))
    design = fit._design
    noise = _column(fit, "sigma_y") if design.noise_unknown else design.direct[1][rows]
    return rng.normal(_fresh_means(fit, rows, rng), noise)


def left_out_response(fit: Record) -> tuple[np.ndarray, np.ndarray]:
    """For each draw, the mean and sd of each Gaussian response given the other areas'.

    They come from dividing the area's own likelihood out of the conditional for its mean.
    """
    design, (y, se) = fit._design, fit._design.direct
    mean, sd = (stacked(fit.posterior[name]) for name in ("mu_mean", "mu_sd"))
    noise = (_column(fit, "sigma_y") if design.noise_unknown else se) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        share = 1 - sd**2 / noise
        centre, spread = y - (y - mean) / share, np.sqrt(noise / share)
    exact = ~(share > _LEAST_NOISE_SHARE) | (
        noise < _LEAST_NOISE_SHARE * _column(fit, "sigma_mu") ** 2
    )
    # An area measured without error keeps its spatial effect, and redraws the independent one.
    return (
        np.where(exact, _regression_and_field(fit), centre),
        np.where(exact, np.sqrt(_column(fit, "sigma_mu") ** 2 + noise), spread),
    )


def _counts(fit: Record, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    assert fit._design.at_risk is not None
    at_risk, mu = fit._design.at_risk[rows], _fresh_means(fit, rows, rng)
    if fit._design.family == "poisson":
        return rng.poisson(np.minimum(at_risk * np.exp(mu), _LARGEST_POISSON_MEAN))
    trials = np.maximum(at_risk.round(), 1)  # an effective sample size need not be whole
    return rng.binomial(trials.astype(np.int64), expit(mu)) * (at_risk / trials)


def left_out_mean(fit: Record) -> tuple[np.ndarray, np.ndarray]:
    """For each draw of ICAR or BYM2, the mean and sd of each `mu` given the other areas'.

    This is `field_given_others` in stan/tuned/functions/field.stan.
    """
    graph, eps, eta = fit._layout.graph, stacked(fit.posterior["eps"]), _regression_and_field(fit)
    sd = _column(fit, "sigma_eps") * Field(graph, scaled=fit.run.model == "bym2").area_scale
    independent = _column(fit, "sigma_mu") ** 2
    sizes, stiffness = graph.component_sizes[graph.component], np.maximum(graph.degree, 1)
    share = ~graph.is_island / sizes

    pull = (stacked(fit.posterior["mu"]) - eta) / independent
    totals = np.array([np.bincount(graph.component, draw) for draw in pull])[:, graph.component]
    slope = stiffness * eps - eps @ graph.adjacency + sd**2 * share * (totals - pull)
    curvature = stiffness + (sd * share) ** 2 * (sizes - 1) / independent
    variance = ((1 - share) * sd) ** 2 / curvature + independent
    return eta - (1 - share) * slope / curvature, np.sqrt(variance)
