"""Simulation-based calibration (Talts et al. 2018) on a 13-area map with islands.

Parameters come from the prior and data from tests/dense.py. If the fit is right, the
rank of each true value among its posterior draws is uniform.

`python -m tests.slow.calibration` draws docs/figures/calibration.png; followed by `quadrature`,
it draws calibration_quadrature.png.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from scipy import special, stats

import arealstan
from arealstan.programs.program import tuned_folder
from tests import dense
from tests.maps import archipelago, quiet_fit

REPLICATES = 150
EXTENDED = {"quadrature nnsd_poisson": 450}
"""Its first 150 data sets fail by chance, under NUTS too. They are kept: see docs/checks.md."""
COLOURS = [*plt.cm.tab10.colors, "black", "navy"]
PRIORS = {
    "sigma": ("half_normal(1)", stats.halfnorm()),
    "sigma_mu": ("lognormal(-1, 0.5)", stats.lognorm(0.5, scale=np.exp(-1))),
    "sigma_eps": ("half_normal(1)", stats.halfnorm()),
    "sigma_y": ("lognormal(-1, 0.5)", stats.lognorm(0.5, scale=np.exp(-1))),
    "phi": ("beta(2, 2)", stats.beta(2, 2)),
    "alpha": ("normal(1.5, 1)", stats.norm(1.5, 1)),
    "kappa": ("lognormal(-0.7, 1)", stats.lognorm(1, scale=np.exp(-0.7))),
    "gamma": ("uniform", stats.uniform()),
}
LEARNED, LAYERS, BYM2 = ["sigma", "alpha", "kappa"], ["sigma_mu", "sigma_eps"], ["sigma", "phi"]
PROGRAMS = {
    "nnsd": [*LEARNED, "gamma"],
    "nn": LEARNED,
    "sd": LEARNED,
    "nnsd_paper": [*LAYERS, "alpha", "gamma"],
    "nn_paper": [*LAYERS, "alpha"],
    "sd_paper": [*LAYERS, "alpha"],
    "icar": LAYERS,
    "bym2": BYM2,
    "iid": ["sigma_mu"],
    "bym2_sparse": BYM2,
    "bym2_spectral": [*BYM2, "sigma_y"],
    "bym2_poisson": BYM2,
    "icar_binomial": LAYERS,
}
QUADRATURE = {
    "bym2_gaussian": BYM2,
    "bym2_unknown_noise": [*BYM2, "sigma_y"],
    "bym2_poisson_rare": BYM2,
    "icar_binomial": LAYERS,
    "nnsd_gaussian": [*LEARNED, "gamma"],
    "nnsd_poisson": [*LEARNED, "gamma"],
}
INTEGRATED = {f"quadrature {name}": parameters for name, parameters in QUADRATURE.items()}
ROWS = PROGRAMS | INTEGRATED
"""A row's place is its seed, so new ones go last."""


def model_and_form(program):
    return program.removeprefix("quadrature ").partition("_")[::2]


def effect_covariance(program, truth, areas, rng):
    model, form = model_and_form(program)
    adjacency, identity = dense.queen_matrix(areas), np.eye(len(areas))
    if model == "bym2":
        field = dense.bym2_covariance(adjacency)
        return truth["sigma"] ** 2 * (truth["phi"] * field + (1 - truth["phi"]) * identity)
    gamma = truth.get("gamma", float(model == "nn"))
    if "kappa" in truth:
        scatter = 0 if program in INTEGRATED else 0.125
        z = rng.normal(np.outer(stats.zscore(areas["s"], ddof=1), [1, 0]), scatter)
        d1 = dense.geographic_distance(areas)
        p = dense.neighbour_probability(truth["alpha"], gamma, truth["kappa"], d1, z)
        return truth["sigma"] ** 2 * p
    if form == "paper":
        # The discrete model. The centroids' smallest circle runs from (0, 0) to (9, 9).
        d1 = dense.distances(areas.centroid.get_coordinates().to_numpy()) / np.hypot(4500, 4500)
        d2 = dense.distances(dense.disk_normal_draws(rng, np.zeros((len(areas), 2))))
        p = special.expit(truth["alpha"] - gamma * d1 - (1 - gamma) * d2)
        upper = np.triu(rng.random(p.shape) < p, 1)
        adjacency = (upper | upper.T).astype(float)
    spatial = truth.get("sigma_eps", 0) ** 2 * dense.laplacian_pinv(adjacency)
    return spatial + truth["sigma_mu"] ** 2 * identity


def ranks(program, replicate):
    rng = np.random.default_rng([list(ROWS).index(program), replicate])
    areas, (model, form) = archipelago(), model_and_form(program)
    if form == "poisson_rare":
        areas, form = areas.assign(people=areas["people"] / 100), "poisson"
    truth = {name: PRIORS[name][1].rvs(random_state=rng) for name in ROWS[program]}
    beta = rng.normal(0, 0.7, 2)
    covariance = effect_covariance(program, truth, areas, rng)
    mu = rng.multivariate_normal(beta[0] + beta[1] * areas["x"], covariance)
    people, se = areas["people"].to_numpy(), areas["se"].to_numpy()
    priors = {name: PRIORS[name][0] for name in truth} | {"beta": "normal(0, 0.7)"}

    if form == "poisson":
        options = {"family": form, "exposure": "people"}
        y, log_lik = rng.poisson(people * np.exp(mu)), lambda m: y * m - people * np.exp(m)
    elif form == "binomial":
        options = {"family": form, "trials": "people"}
        y = rng.binomial(people, special.expit(mu))
        log_lik = lambda m: y * m - people * np.logaddexp(0, m)  # noqa: E731
    else:
        options = {"se": None if "sigma_y" in truth else "se"}
        options |= {"preset": "paper"} if form == "paper" else {"latent": "s"}
        y, log_lik = rng.normal(mu, truth.get("sigma_y", se)), lambda m: -(((y - m) / se) ** 2)
    if program in INTEGRATED:
        options |= {"engine": "quadrature", "model": model, "latent": "s", "cores": 1}
    else:
        options["stan_file"] = tuned_folder() / f"{program}.stan"
    fit = quiet_fit(
        "y ~ x",
        areas.assign(y=y).assign(y=lambda a: a["y"].drop(3)),
        priors=priors,
        chains=1,
        warmup=150,
        draws=400,
        seed=replicate,
        **options,
    )
    draws = {name: x.values[0] for name, x in fit.posterior.items()}
    pairs = {name: (draws[name], value) for name, value in truth.items()} | {
        "slope": (draws["beta"][:, 1], beta[1]),
        "an island": (draws["mu"][:, 0], mu[0]),
        "an area with no response": (draws["mu"][:, 3], mu[3]),
        "fit to the data": (log_lik(draws["mu"])[:, 4:].sum(axis=1), log_lik(mu)[4:].sum()),
    }
    return {name: fit.weights @ (x < value) for name, (x, value) in pairs.items()}


def run(program):
    """One row a replicate, and one column a quantity. Finished replicates are kept."""
    folder = Path(os.environ.get("AREALSTAN_STUDIES", "output/studies"), "calibration")
    count = EXTENDED.get(program, REPLICATES)
    tasks = [{"program": program, "replicate": number} for number in range(count)]
    study = arealstan.run_study(ranks, tasks, folder)
    assert study["error"].isna().all()
    return study.drop(columns=["program", "replicate", "error"])


def smallest_p_value(study: pd.DataFrame):
    """Of the quantities' Kolmogorov-Smirnov tests, with Bonferroni's correction."""
    return min(1, study.shape[1] * min(stats.kstest(study[x], "uniform").pvalue for x in study))


def plot(file, rows=PROGRAMS):
    grid, shape = np.linspace(0, 1, 101), (len(rows) // 4 + 1, 4)
    size = (11, 1 + 2 * shape[0])
    figure, panels = plt.subplots(*shape, figsize=size, sharey=True, layout="constrained")
    lines = {}
    for axes, program in zip(panels.flat, rows, strict=False):
        study = run(program)
        band = stats.kstwo(len(study)).isf(0.05 / study.shape[1])
        axes.axhspan(-band, band, color="#eeeeee")
        for name, values in study.items():
            colour = lines[name].get_color() if name in lines else COLOURS[len(lines)]
            (lines[name],) = axes.plot(grid, stats.ecdf(values).cdf.evaluate(grid) - grid, c=colour)
        name = program.removeprefix("quadrature ")
        name += f" ({len(study)} sets)" * (program in EXTENDED)
        axes.set_title(f"{name}: p = {smallest_p_value(study):.2f}", size=10)
        axes.set(xlim=(0, 1), ylim=(-0.2, 0.2))
    for axes in panels.flat[len(rows) :]:
        axes.set_axis_off()
    panels.flat[-1].legend(lines.values(), lines, loc="center right", ncols=2).set_in_layout(False)
    figure.suptitle(f"Calibration over {REPLICATES} data sets; grey is each panel's joint 95% band")
    figure.supxlabel("Rank of the true value among the posterior draws")
    figure.supylabel("Cumulative share of ranks, less the uniform's")
    figure.savefig(file, dpi=90)


if __name__ == "__main__":
    if sys.argv[1:] == ["quadrature"]:
        plot("docs/figures/calibration_quadrature.png", INTEGRATED)
    else:
        plot("docs/figures/calibration.png")
