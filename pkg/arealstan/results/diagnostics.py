"""Everything that diagnostics.json says about a fit."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from arealstan.errors import listing, warn_of
from arealstan.results import checks, criteria, integral
from arealstan.results.checks import Checks
from arealstan.results.convergence import chain_statistics, convergence_report
from arealstan.results.failures import Failures
from arealstan.results.gelman_rubin import stable_gelman_rubin
from arealstan.results.importance import correction_report, pareto_k_limit, sum_with_error
from arealstan.results.network import has_positions
from arealstan.results.posterior import scalar_parameters, stacked
from arealstan.results.record import Record

Figures = dict[str, float]
_MOST_JOINT_PARAMETERS, _MOST_SDS_APART = 20, 0.5
_JOINT = ("stable_gelman_rubin", "stable_gelman_rubin_threshold", "multivariate_ess")
_PRECISION = ("mean_se_reduction_pct", "max_se_reduction_pct")


class Answers(Record):
    """What the checks ask of a result."""

    @cached_property
    def estimates(self) -> pd.DataFrame:
        raise NotImplementedError

    @cached_property
    def checks(self) -> Checks:
        raise NotImplementedError

    @property
    def views(self) -> Mapping[str, "Answers"]:
        raise NotImplementedError

    def summary(self) -> pd.DataFrame:
        raise NotImplementedError

    def loo(self) -> pd.DataFrame:
        raise NotImplementedError


def diagnose(fit: Answers) -> dict[str, Any]:
    """A check that fails leaves NaN for its figures, and a note."""
    failures, posterior = Failures(), fit.posterior
    limit = pareto_k_limit(posterior.sizes["chain"] * posterior.sizes["draw"])
    figures = partial(_figures, failures)
    report = failures.attempt(
        "the convergence checks",
        lambda: _convergence(fit.as_fitted, fit.summary()),
        unchecked_report(),
    )
    report["sampling_seconds"] = fit.run.sampling_seconds
    report |= figures("the joint check", _JOINT, lambda: _joint_convergence(fit))
    if "log_weight" in posterior:
        weights = stacked(posterior["log_weight"])
        report |= failures.attempt(
            "the check of the weights", lambda: correction_report(weights, fit.run.discrete), {}
        )
    score = {"elpd_loo": np.nan, "elpd_loo_se": np.nan, "loo_unreliable_areas": []}
    if fit.as_fitted.has_score:
        score = failures.attempt("the score", lambda: _predictive_score(fit.loo(), limit), score)
    report |= score | {"pareto_k_limit": limit}
    report |= figures(
        "WAIC and DIC", criteria.NAMES, lambda: criteria.information_criteria(fit.as_fitted)
    )
    if fit.design.parts:
        each = {name: _of_one_response(x, failures) for name, x in fit.views.items()}
        report |= dict.fromkeys((*_PRECISION, *checks.MORAN, *checks.SPREAD), np.nan)
        report |= {"outliers": [], "responses": {name: x[0] for name, x in each.items()}}
        doubts = [f"For {name}: {x}" for name, (_, notes) in each.items() for x in notes]
    else:
        own, doubts = _of_one_response(fit, failures)
        report |= own
    if fit.moved is not None:
        report["benchmark"] = fit.moved.statement()
    if fit.design.periods is not None:
        report["periods"] = fit.design.periods.labels
    failures.announce()
    warn_of(doubts)
    sample, unknown = fit.as_fitted.design.sample, ~fit.design.informed
    if sample:
        report["records"], unknown = int(sample.sizes.sum()), sample.sizes == 0
    families = [x.design.family for x in fit.design.parts] or [fit.model.family]
    return report | {
        **fit.layout.graph.facts(fit.layout.ids),
        "areas_predicted": int((unknown & ~fit.design.is_forecast).sum()),
        "areas_suppressed": int(fit.design.suppressed.sum()),
        "model": fit.run.model,
        "engine": fit.run.engine,
        "positions_fixed": fit.run.has_fixed_positions and fit.area_term.has_latent_space,
        "family": ", ".join(dict.fromkeys(x.name for x in families)),
        "edited": bool(fit.run.edited),
        "seed": fit.run.sampling["seed"],
        "notes": [*fit.run.notes, *doubts, *failures.notes],
        "unmatched": fit.run.unmatched,
    }


def _figures(
    failures: Failures, part: str, names: Sequence[str], work: Callable[[], Sequence[float]]
) -> Figures:
    return dict(zip(names, failures.attempt(part, work, [np.nan] * len(names)), strict=True))


def _has_spread(fit: Record) -> bool:
    """A user's likelihood is unknown. A yes or a no has no spread of its own to check, and a sum of
    weighted records follows no family."""
    design = fit.as_fitted.design
    if design.sample is None:
        return not fit.run.edited
    is_weighted_sum = design.sample.is_weighted and design.row_weights is None
    return not (is_weighted_sum or (design.family.is_bounded and np.nanmax(design.known) == 1))


def _of_one_response(fit: Answers, failures: Failures) -> tuple[dict[str, Any], list[str]]:
    """The gain in precision and the checks of the residuals; and the notes that they call for."""
    figures, design = partial(_figures, failures), fit.as_fitted.design
    report: dict[str, Any] = figures(
        "the gain in precision",
        _PRECISION,
        lambda: _precision(fit.estimates["sd"], _direct_errors(fit)),
    )
    report |= dict.fromkeys((*checks.MORAN, *checks.SPREAD), np.nan) | {"outliers": []}
    if not design.sample:
        report |= figures("Moran's I", checks.MORAN, lambda: fit.checks.autocorrelation())
    if _has_spread(fit):
        report |= figures("the check of the spread", checks.SPREAD, lambda: fit.checks.spread())
        report["outliers"] = failures.attempt("the outliers", lambda: fit.checks.outliers(), [])
    if design.suppressed.any() and not fit.run.edited:
        report |= figures(
            "the suppressed counts' total",
            ["suppressed_total"],
            lambda: [float(np.nansum(fit.checks.left_out.suppressed_means))],
        )
    doubts = checks.advice(fit.as_fitted, report)
    if vague := failures.attempt("the check of the forecasts", lambda: _vague(fit), []):
        report["vague_forecasts"] = vague
        doubts.insert(
            0,
            f"The forecast for {listing(vague)} is so uncertain that its mean and sd in original "
            "units are far too high to use, as are any totals. Its interval holds. Give more "
            "periods, or a narrower --prior for sigma_trend.",
        )
    return report, doubts


def unchecked_report() -> dict[str, Any]:
    """In place of a convergence report that failed: draws that were not checked are not trusted."""
    figures = dict.fromkeys(("max_rhat", "min_ess_bulk", "min_ess_tail"), np.nan)
    return {"converged": False, "problems": ["convergence could not be checked"], **figures}


def _convergence(fit: Record, summary: pd.DataFrame) -> dict[str, Any]:
    if fit.integral is not None:
        return integral.convergence_report(fit.integral)
    stats = fit.sample_stats
    watched = pd.concat([summary, chain_statistics(_area_means(fit.posterior))])
    latent = chain_statistics(_latent_distances(fit.posterior)) if has_positions(fit) else None
    report = convergence_report(watched, int(stats["diverging"].sum()), latent)
    depths = np.asarray(stats.get("tree_depth", 0))
    hits = int((depths >= fit.run.sampling["max_depth"]).sum())
    return report | {"max_depth_hits": hits}


def _area_means(posterior: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    mu = posterior["mu"].values
    for position, area in enumerate(posterior["area"].values):
        yield f"the mean of {area}", mu[..., position]


def _latent_distances(posterior: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """Distances survive rotation, where coordinates do not. These pairs take in every area."""
    ids, z = posterior[posterior["z"].dims[2]].values, posterior["z"].values
    for position in range(0, len(ids), 2):
        distance = np.linalg.norm(z[:, :, position] - z[:, :, position - 1], axis=-1)
        yield f"the latent distance from {ids[position - 1]} to {ids[position]}", distance


def _joint_convergence(fit: Record) -> Sequence[float]:
    if fit.integral is not None:
        return [np.nan] * 3
    posterior = fit.posterior
    # BYM2's two part scales are functions of sigma and phi, so they add nothing.
    derived = ["sigma_eps", "sigma_mu"] if "phi" in posterior else []
    free = scalar_parameters(posterior.drop_vars(derived, errors="ignore"))
    moving = [draws for _, draws in free if np.ptp(draws) > 0][:_MOST_JOINT_PARAMETERS]
    result = stable_gelman_rubin(np.stack(moving, axis=-1)) if moving else None
    return (result.statistic, result.threshold, result.ess) if result else [np.nan] * 3


def _predictive_score(pointwise: pd.DataFrame, limit: float) -> dict[str, Any]:
    total, error = sum_with_error(pointwise["elpd"].to_numpy())
    unreliable = [
        " in ".join(map(str, np.atleast_1d(x)))
        for x in pointwise.index[pointwise["pareto_k"] > limit]
    ]
    return {"elpd_loo": total, "elpd_loo_se": error, "loo_unreliable_areas": unreliable}


def _vague(fit: Answers) -> list[str]:
    """Undone from a logarithm, a wide forecast has a mean that its far tail decides."""
    design = fit.design
    if design.periods is None or design.informed.all():
        return []
    estimates = fit.estimates
    mean = design.transform.apply(estimates["mean_original"].to_numpy())[0]
    strays = ~(np.abs(mean - estimates["mean"]) <= _MOST_SDS_APART * estimates["sd"]).to_numpy()
    periods = (strays & ~design.informed).reshape(len(design.periods), -1).mean(axis=1) > 0.5
    return np.array(design.periods.labels)[periods].tolist()


def _direct_errors(fit: Record) -> np.ndarray:
    """None, if the family's spread is fitted: a Poisson error, say, would be too small."""
    is_fitted = fit.design.family.link and fit.model.family_hyperparameters()
    return fit.design.direct[1] * (np.nan if is_fitted else 1)


def _precision(sd: pd.Series, direct_se: np.ndarray) -> Sequence[float]:
    reduction = 100 * (1 - sd[direct_se > 0] / direct_se[direct_se > 0])
    return float(reduction.mean()), float(reduction.max())
