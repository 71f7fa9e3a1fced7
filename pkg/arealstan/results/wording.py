"""A fit in plain sentences, for the terminal and the report."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from arealstan.errors import counted, listing, named_areas
from arealstan.programs.own import SET_BY_PROGRAM
from arealstan.results import findings
from arealstan.results.checks import PATTERN_LEVEL
from arealstan.results.convergence import verdict
from arealstan.results.result import Result
from arealstan.results.scales import hidden_count

_MOST_ROWS = 30
_PRIOR_SHARE = 0.9


def title(fit: Result) -> str:
    model = fit.run.model.upper() if fit.area_term.has_effect else "Regression"
    own = f", as edited in {fit.run.program_name}.stan" * bool(fit.run.edited)
    return f"{model} fit of {fit.run.formula}{own}{fit.benchmarked_in}"


def model_line(fit: Result) -> str:
    """A user's own program need not be what the options describe."""
    start = "Prepared as" if fit.run.edited else "Model"
    lines = [f"{start}: {fit.model.describe(fit.run.has_fixed_positions)}"]
    design = fit.as_fitted.design
    if design.sample:
        lines.append(f"Estimate: {fit.design.original_units}")
    if design.standardised:
        how = "added up over" if design.standardised == "indirectly" else "averaged over"
        lines.append(f"Estimate: {fit.design.original_units}, {how} the strata")
    return "\n".join(lines)


def _each_response(fit: Result) -> list[tuple[str, Result, Mapping[str, Any]]]:
    """How a sentence about it starts, its own fit, and its own checks."""
    if not fit.design.parts:
        return [("", fit, fit.diagnostics)]
    return [(f"For {x}: ", fit.views[x], own) for x, own in fit.diagnostics["responses"].items()]


def precision(fit: Result) -> str:
    return "\n".join(start + _precision(*rest) for start, *rest in _each_response(fit))  # type: ignore[arg-type]


def _precision(fit: Result, diagnostics: Mapping[str, Any]) -> str:
    mean, most = diagnostics["mean_se_reduction_pct"], diagnostics["max_se_reduction_pct"]
    if math.isnan(mean) and fit.model.family.link:
        return "The rows have no standard errors of their own to measure a gain in precision by."
    if math.isnan(mean):
        return "No standard errors came with the data, so a gain in precision cannot be measured."
    if mean <= 0:
        return "No precision was gained: on average the direct estimates are at least as precise."
    return (
        f"If the model holds, standard errors are {mean:.1f}% smaller than the direct ones on "
        f"average, and up to {most:.1f}%."
        + (" That is little: the model borrows almost nothing." if mean < 2 else "")
    )


def checks(fit: Result) -> list[str]:
    """What else a reader needs before leaning on the fit."""
    diagnostics, sentences = fit.diagnostics, []
    if "benchmark" in diagnostics:
        sentences.append(diagnostics["benchmark"])
    if fit.run.fixed_positions and fit.run.latent:
        sentences.append(
            "The latent positions were fixed at S delta, with a learned scale for each covariate."
        )
    if hidden := diagnostics["areas_suppressed"]:
        sentences.append(
            f"{findings.capital(hidden_count(fit))} is suppressed in "
            f"{counted(hidden, fit.design.split.unit)}, and the model uses only its range. Their "
            "estimates are modelled rates, not data."
        )
    sentences += [
        f"{start}The suppressed counts add up to about {total:,.0f}. Do not add up rates times "
        "populations for this: those cells were suppressed because their counts came out low."
        for start, _, own in _each_response(fit)
        if not math.isnan(total := own.get("suppressed_total", math.nan))
    ]
    unit = fit.as_fitted.design.unit
    if not math.isnan(diagnostics["elpd_loo"]):
        sentences.append(
            f"Leave-one-{unit}-out score: {diagnostics['elpd_loo']:.1f} "
            f"(standard error {diagnostics['elpd_loo_se']:.1f}; higher is better)."
        )
    if not math.isnan(diagnostics["waic"]):
        sentences.append(
            f"WAIC: {diagnostics['waic']:.1f}, and DIC: {diagnostics['dic']:.1f} (lower is better)."
        )
    if unreliable := diagnostics["loo_unreliable_areas"]:
        sentences.append(f"That score is unreliable for {named_areas(unreliable, unit)}.")
    for start, _, own in _each_response(fit):
        if not math.isnan(own["morans_i"]):
            sentences.append(
                f"{start}Moran's I of the residuals: {own['morans_i']:.2f}, against "
                f"{own['morans_i_least_squares']:.2f} after the covariates alone."
            )
        if own["morans_i_p"] < PATTERN_LEVEL:
            sentences[-1] += (
                f" Neighbours' residuals are alike (p = {own['morans_i_p']:.1g}), so the model "
                "may miss a spatial pattern. Try another --model, such as bym2, or more covariates."
            )
    if "importance_statement" in diagnostics:
        sentences.append(diagnostics["importance_statement"])
    elif fit.run.discrete:
        sentences.append("The discrete neighbours were sampled, so no weights are needed.")
    summary = fit.summary()
    uniform = fit.run.priors.get("gamma", "").endswith(("uniform()", "beta(1, 1);"))
    if (
        uniform
        and "gamma" in summary.index
        and summary["sd"]["gamma"] > _PRIOR_SHARE / math.sqrt(12)
    ):
        sentences.append("gamma is as uncertain as its prior: these data say little about it.")
    return sentences


def latent_caveat(fit: Result) -> str:
    """What the learned positions, neighbours and borders are evidence of."""
    start = "With one response an area, the data say little about the latent positions"
    if fit.model.area.is_repeated and not fit.run.fixed_positions:
        return (
            "The positions are learned from how the areas move together, which need not be cause."
        )
    if fit.design.split:
        start = "The latent positions are fixed"
    if not fit.run.latent:
        return f"{start}. With no latent covariate to place them, do not interpret them."
    return (
        f"{start}: they repeat the latent covariates ({listing(fit.run.latent)}). So a weak border "
        "is a gap in those covariates, and not a step in the outcome."
    )


def comparison(table: pd.DataFrame, score: str = "elpd") -> list[str]:
    """How to read the table that `compare` or `validate` returns."""
    best, others = table.index[0], table.iloc[1:]
    close = others.index[others[f"{score}_diff"].abs() <= 2 * others[f"{score}_diff_se"]]
    sentences = [
        f"{best} scores best, but within two standard errors of {listing(close)}."
        if len(close)
        else f"{best} scores best, by more than two standard errors."
    ]
    if score == "elpd" and len(unreliable := table.index[table["unreliable_areas"] > 0]):
        sentences.append(f"Some areas' scores are unreliable in {listing(unreliable)}.")
    if len(failed := table.index[~table["converged"]]):
        sentences.append(f"NOT CONVERGED, so not to be relied on: {listing(failed)}.")
    return sentences


def parameter_text(summary: pd.DataFrame) -> str:
    formats = dict.fromkeys(("mean", "sd", "lower", "upper"), "{:.4g}".format)
    formats |= {"rhat": "{:.3f}".format, "ess_bulk": "{:.0f}".format, "ess_tail": "{:.0f}".format}
    summary = summary.filter(formats).dropna(axis=1, how="all")  # only chains have an R-hat
    return str(summary.rename_axis(None).to_string(formatters=formats, max_rows=_MOST_ROWS))


def ratio_text(fit: Result) -> list[str]:
    """Each slope as a ratio, if the link makes it one."""
    summary, found = fit.summary(), []
    for name in (x for x in summary if x.endswith("_ratio")):
        if not (table := summary.filter(like=name).dropna().rename_axis(None)).empty:
            table.columns = [name.replace("_", " "), "lower", "upper"]
            found.append(table.to_string(float_format="{:.4g}".format, max_rows=_MOST_ROWS) + "\n")
    return found


def priors(fit: Result) -> str:
    run = fit.run
    if any(text.startswith(SET_BY_PROGRAM) for text in run.priors.values()):
        return "the program's priors"
    if run.chosen_priors:
        own = listing(run.chosen_priors, 4)
        return f"your prior for {own}, and the {run.preset} preset's for the rest"
    return f"{run.preset} priors"


def overview(fit: Result) -> str:
    run, table = fit.run, parameter_text(fit.summary())
    chains, each = run.sampling["chains"], run.sampling["draws"]
    draws = f"{chains} x {each:,} draws" if fit.integral is None else "integrated"
    return "\n".join(
        [
            *run.showing.get("title", []),
            title(fit),
            fit.model.describe_map(),
            model_line(fit),
            f"{priors(fit)}, {draws} in {run.sampling_seconds:.1f} s with {run.engine}, "
            f"seed {run.sampling['seed']}",
            f"\n{table}\n",
            *ratio_text(fit),
            *findings.told(fit),
            precision(fit),
            *checks(fit),
            verdict(fit.diagnostics),
        ]
    )
