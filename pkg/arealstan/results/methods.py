"""What a published table shows, and a paragraph that says how it was made."""

import re
from collections.abc import Sequence

from arealstan.errors import counted, listing
from arealstan.models import MODELS
from arealstan.programs.shipped import is_shipped
from arealstan.results import reliability
from arealstan.results.convergence import verdict
from arealstan.results.result import Result

CV = "CV"
_LONG_NUMBER = r"\d+\.\d{6,}(e[-+]\d+)?"


def published_columns(fit: Result) -> dict[str, tuple[Sequence, str]]:
    """Each heading, with its values in original units and its meaning."""
    table, layout, design = fit.estimates, fit._layout, fit._design
    level = f"{100 * fit.run.level:g}%"
    direct = table["direct_original"].astype(object).mask(design.suppressed, "suppressed")
    columns = {
        "Estimate": (table["mean_original"], f"the posterior mean of {design.original_units}."),
        "SD": (table["sd_original"], "its posterior standard deviation."),
        f"Lower {level}": (table["lower_original"], "the bottom of a central credible interval."),
        f"Upper {level}": (table["upper_original"], "the top of that interval."),
        CV: (table["cv"], "the coefficient of variation, which is the SD over the estimate."),
        "Reliability": (table["reliability"], flag_rule(fit)),
        "Direct estimate": (direct, "from the area's own data alone; empty if it has none."),
        "Direct SE": (table["direct_se_original"], "its standard error."),
    }
    ids = "Id" if layout.id_column in (*columns, "Name") else layout.id_column
    labels = {ids: (layout.ids, "")} | ({"Name": (layout.names, "")} if layout.names else {})
    return {name: (list(values), meaning) for name, (values, meaning) in (labels | columns).items()}


def flag_rule(fit: Result) -> str:
    return reliability.rule(fit.estimates["reliability"], fit.run.cv_limits)


def _data(fit: Result) -> str:
    design, response = fit._design, fit.run.response
    if design.family == "proportion":
        return (
            f"The survey proportions of {design.expression} were modelled as binomial, at each "
            "area's effective sample size, on the log odds."
        )
    if design.is_count:
        against = response["exposure"] or response["trials"]
        out_of = f", {'with exposure' if design.family == 'poisson' else 'out of'} {against}"
        name = "Poisson" if design.family == "poisson" else "binomial"
        return f"The counts of {design.expression} were modelled as {name}{out_of * bool(against)}."
    noise = "one variance, which was estimated" if design.noise_unknown else "known variances"
    if design.variances is not None:
        noise = "variances smoothed towards a regression on the sample size"
    return (
        f"The direct estimates of {design.expression} were modelled as normal, with {noise}, "
        "in a Fay-Herriot model."
    )


def paragraph(fit: Result) -> str:
    run, design, checks = fit.run, fit._design, fit.diagnostics
    covariates = [name for name in design.X.columns if name != "Intercept"]
    regression = f"a regression on {listing(covariates, 30)}" if covariates else "a common mean"
    effects = MODELS[run.model].description
    priors = "; ".join(f"{name}: {prior}" for name, prior in run.priors.items())
    sentences = [
        f"These are Bayesian small-area estimates for {counted(checks['areas'], 'area')}.",
        f"{_data(fit)} The model has {regression}, and {effects}."
        if is_shipped(run.program_source)
        else f"The model, for {run.formula}, is that of the Stan program {run.program_name}.stan.",
        f"The slopes of {listing(design.varying)} vary over the same neighbourhoods."
        * bool(design.varying),
        f"The sampling errors of {listing(design.noisy_names)} are allowed for."
        * bool(design.noisy),
        "Each estimate is of the area's own finite population." * (design.finite_sd is not None),
        f"The latent covariates are {listing(run.latent, 30)}." * bool(run.latent),
        f"The priors are {re.sub(_LONG_NUMBER, lambda x: f'{float(x[0]):.3g}', priors)}.",
        f"{counted(checks['areas_predicted'], 'area')} had no data, and the estimates there come "
        "from the model alone." * bool(checks["areas_predicted"]),
        f"Where a count was suppressed, as in {counted(checks['areas_suppressed'], 'area')}, only "
        "its range was used." * bool(checks["areas_suppressed"]),
        f"The fit was made by arealstan {run.package_version}, with its {run.engine} engine and "
        f"seed {run.sampling['seed']}.",
        verdict(checks),
        checks.get("benchmark", ""),
        f"Estimates are posterior means, with central {100 * run.level:g}% credible intervals, "
        "which hold only as far as the model does.",
        flag_rule(fit),
    ]
    return " ".join(filter(None, sentences))
