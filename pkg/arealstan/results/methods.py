"""What a published table shows, and a paragraph that says how it was made."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from arealstan.areas.bands import read_bands
from arealstan.areas.strata import Strata
from arealstan.errors import counted, listing
from arealstan.results import reliability
from arealstan.results.convergence import verdict
from arealstan.results.findings import capital, latest_period
from arealstan.results.result import Result
from arealstan.results.scales import AMOUNT, hidden_count, statuses
from arealstan.results.yardstick import Yardstick

CV, OWN_SHARE, CHANCE = "CV", "Own data", "Chance higher"
_LONG_NUMBER = r"\d+\.\d{6,}(e[-+]\d+)?"


Columns = dict[str, tuple[Sequence, str]]
"""Each heading, with its values and its meaning."""


def published_columns(fit: Result) -> Columns:
    """Of one response or indicator. `Estimate` is in original units, whatever the reader's are."""
    table, layout, design, scale = fit.estimates, fit.layout, fit.design, fit.scale
    level = f"{100 * fit.run.level:g}%"
    direct = table["direct_original"].astype(object).mask(design.suppressed, "suppressed")
    units = f", in {scale.units}" * bool(scale.units and scale.per == 1 and scale.kind == AMOUNT)
    columns: dict[str, tuple[Any, str]] = {
        "Estimate": (
            table["mean_original"],
            f"the posterior mean of {design.original_units}{units}.",
        ),
        "SD": (table["sd_original"], "its posterior standard deviation."),
        f"Lower {level}": (table["lower_original"], "the bottom of a central credible interval."),
        f"Upper {level}": (table["upper_original"], "the top of that interval."),
        CV: (table["cv"], "the coefficient of variation, which is the SD over the estimate."),
        "Reliability": (table["reliability"], flag_rule(fit)),
        "Direct estimate": (direct, "from the area's own data alone; empty if it has none."),
        "Direct SE": (table["direct_se_original"], "its standard error."),
    }
    if design.is_forecast.any():
        marks = np.where(design.is_forecast, "yes", "no").tolist()
        columns["Forecast"] = marks, "whether the period comes after the last of the data."
    if table["own_share"].notna().any():
        columns[OWN_SHARE] = table["own_share"], reliability.OWN_SHARE
    if "rate" in table:
        rates = {
            f"Rate ({scale.units})": (table["rate"], f"the estimate, as {scale.legend}."),
            f"Rate, lower {level}": (table["rate_lower"], ""),
            f"Rate, upper {level}": (table["rate_upper"], ""),
        }
        columns = rates | columns if scale.is_asked else columns | rates
    if scale.threshold is not None:
        above = Yardstick(fit).words(0)
        columns[CHANCE] = table["exceedance"], f"the chance of being higher than {above}."
    if (marks := statuses(fit).tolist()) and any(marks):
        columns["Marked as"] = marks, "why the estimate leans on the model more than most."
    if layout.regions:
        columns["Region"] = layout.regions * design.split.layers, ""
    headings = {layout.id_column: "Id"} | (
        {design.periods.column: "Period"} if design.periods else {}
    )
    labels: dict[str, tuple[Any, str]] = {
        other if name in (*columns, "Name") else name: (table[name].astype(str), "")
        for name, other in headings.items()
    }
    if layout.names:
        labels["Name"] = layout.names * design.split.layers, ""
    return {name: (list(values), meaning) for name, (values, meaning) in (labels | columns).items()}


def flag_rule(fit: Result) -> str:
    """Its counts are of the latest period."""
    at, areas, periods = latest_period(fit), len(fit.layout.ids), fit.design.periods
    when = f" in {periods.labels[at]}" if periods else ""
    return reliability.rule(fit.estimates[at * areas : (at + 1) * areas], fit.run.cv_limits, when)


def _time(fit: Result) -> str:
    if (periods := fit.design.periods) is None:
        return ""
    errors = " Two periods' sampling errors correlate by the share of their time that is common."
    cells = f"A cell is an area in a period, and there are {periods.describe()}."
    return cells + errors * bool(periods.length and not fit.run.edited)


def _readable(strata: Strata) -> list[str]:
    """With bands as 60-69, where R has made 60.69 of them."""
    table = strata.table.apply(
        lambda x: x.replace({a: str(b) for a, b in read_bands(x.unique()).items() if not b.rest})
    )
    return list(table.agg(" ".join, axis=1))


def _strata(fit: Result) -> str:
    design = fit.as_fitted.design
    if not design.standardised:
        return ""
    how = "The ratios are indirectly standardised, by each stratum's rate in all the data."
    if (strata := design.split.strata) is None or design.standard is None:
        return how
    if design.standardised == "directly":
        weights = zip(
            _readable(strata), design.standard.reshape(len(strata), -1)[:, 0], strict=True
        )
        how = (
            "The rates are for one person, and are directly standardised with the weights "
            f"{'; '.join(f'{label}: {weight:.4g}' for label, weight in weights)}."
        )
    return how + f" The rate of each {listing(strata.columns)} is modelled." * (not fit.run.edited)


def _regression(fit: Result) -> str:
    design, strata = fit.design, fit.design.split.strata
    levels = strata.labels if strata else []
    covariates = [
        x
        for x in design.X
        if x != "Intercept" and x.rpartition(":")[0] not in levels and x not in levels
    ]
    regression = f"a regression on {listing(covariates, 30)}" if covariates else "a common mean"
    regression += ", a level for each stratum" * bool(levels)
    data = design.family.describe(design, fit.run.response)
    if design.sample:
        data = f"Each record's {design.expression} was modelled as {design.family.title}."
    return f"{data} The model has {regression}, and {fit.area_term.description}."


def _records(fit: Result) -> str:
    if (sample := fit.as_fitted.design.sample) is None:
        return ""
    weights = (
        " Survey weights enter by a pseudo-likelihood, scaled in each area to add up to its "
        "effective sample size."
    )
    of = {
        "units": "each area's whole population, whose unsampled units are predicted",
        "shares": "each area's population, which is taken as very large",
        "mix": "an area whose people have the mix of all the records",
    }[sample.population.kind]
    return (
        f"There are {sample.sizes.sum():,} records. The estimates are of {of}."
        + weights * sample.is_weighted
    )


def paragraph(fit: Result) -> str:
    run, design, checks = fit.run, fit.design, fit.diagnostics
    priors = "; ".join(f"{name}: {prior.rstrip(';')}" for name, prior in run.priors.items())
    sentences = [
        f"These are Bayesian small-area estimates for {counted(checks['areas'], 'area')}.",
        f"The model, for {run.formula}, is that of the Stan program {run.program_name}.stan."
        if run.edited
        else " ".join(map(_regression, fit.responses)),
        _records(fit),
        _time(fit),
        _strata(fit),
        *(term.describe() for term in reversed(fit.model.terms) if not run.edited),
        f"The latent covariates are {listing(run.latent, 30)}." * bool(run.latent),
        f"The priors are {re.sub(_LONG_NUMBER, lambda x: f'{float(x[0]):.3g}', priors)}.",
        f"{counted(checks['areas_predicted'], design.split.unit)} had no data, and the estimates "
        "there come from the model alone." * bool(checks["areas_predicted"]),
        f"{capital(hidden_count(fit))} was suppressed in "
        f"{counted(checks['areas_suppressed'], design.split.unit)}, and only its range was used "
        "there." * bool(checks["areas_suppressed"]),
        f"The fit was made by arealstan {run.package_version}, with its {run.engine} engine and "
        f"seed {run.sampling['seed']}.",
        verdict(checks),
        checks.get("benchmark", ""),
        f"Estimates are posterior means, with central {100 * run.level:g}% credible intervals, "
        "which hold only as far as the model does.",
        flag_rule(fit) if not design.parts else "",
    ]
    return " ".join(filter(None, sentences))
