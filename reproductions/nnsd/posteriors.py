"""Figures of NNSD's own parameters: what the data teach about gamma, and the chains."""

import numpy as np
import pandas as pd
from converging import GAMMA_BINS
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from simulations import AS_STATED, GAMMA

_TRACED_DRAWS = 1000


def _published_nnsd(fits: pd.DataFrame) -> pd.DataFrame:
    return fits[(fits["priors"] == "paper") & (fits["model"] == "nnsd")]


def _gamma_panel(axes: Axes, title: str, fits: pd.DataFrame) -> None:
    densities = np.array(fits["gamma_density"].tolist())
    for density in densities if len(fits) > 1 else ():
        axes.stairs(density, GAMMA_BINS, baseline=None, color="tab:blue", lw=0.5, alpha=0.3)
    axes.stairs(densities.mean(axis=0), GAMMA_BINS, fill=True, alpha=0.35, label="posterior")
    axes.axhline(1, color="black", ls="--", lw=1, label="prior")
    missed = (~fits["converged"].astype(bool)).sum()
    title += f"\nmean {fits['gamma_mean'].mean():.2f}, sd {fits['gamma_sd'].mean():.2f}"
    axes.set_title(title + f"; {missed} not converged" * bool(missed), fontsize=10)
    axes.set(xlabel="gamma", xlim=(0, 1), ylim=(0, 2))


def gamma(applied: pd.DataFrame, simulated: pd.DataFrame) -> Figure:
    real = _published_nnsd(applied)
    stated = _published_nnsd(simulated[simulated["reading"] == AS_STATED])
    figure, panels = plt.subplots(1, 5, figsize=(12, 3.3), sharey=True, layout="constrained")
    for axes, region in zip(panels, ("florida", "carolinas"), strict=False):
        _gamma_panel(axes, f"{region.title()}, real incomes", real[real["region"] == region])
    for axes, (scenario, truth) in zip(panels[2:], GAMMA.items(), strict=True):
        _gamma_panel(
            axes, f"Simulated with gamma = {truth:g}", stated[stated["scenario"] == scenario]
        )
    panels[0].set_ylabel("Density")
    panels[0].legend(frameon=False)
    figure.suptitle(
        "The posterior of gamma over its prior, under the paper's model, whose prior has mean 0.50 "
        "and sd 0.29\nA thin line is one simulated data set, and the shading is their average"
    )
    return figure


def traces(applied: pd.DataFrame) -> Figure:
    fit = _published_nnsd(applied).set_index("region").loc["florida"]
    chains = {name: np.array(draws) for name, draws in fit["traces"].items()}
    beta = chains.pop("beta")
    chains |= {"intercept": beta[..., 0], "slope on log(housing_cost)": beta[..., 1]}
    figure, panels = plt.subplots(3, 2, figsize=(10, 6), sharex=True, layout="constrained")
    draw = np.arange(0, beta.shape[1], max(1, beta.shape[1] // _TRACED_DRAWS))
    for axes, (name, values) in zip(panels.flat, chains.items(), strict=True):
        axes.plot(draw, values[:, draw].T, lw=0.4, alpha=0.7)
        axes.set_title(name, fontsize=10)
    figure.supxlabel("Draw, after warm-up", fontsize=10)
    figure.suptitle(
        f"NNSD on Florida's incomes, a colour a chain: {'not ' * (not fit['converged'])}converged, "
        f"with R-hat at most {fit['max_rhat']:.3f}"
    )
    return figure
