"""Figures of the latent space and the learned neighbours."""

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import FuncFormatter

from arealstan.plots.borders import backdrop, border_map, line_weight
from arealstan.plots.maps import SEQUENTIAL, plain_number
from arealstan.results.result import Result

_CLOUD_DRAWS = 300
_LINKS = {True: ("#1f5fa8", "shares a border"), False: ("#d9720f", "shares no border")}


def latent_space(fit: Result) -> Figure:
    draws = fit._positions[..., :2]
    means = np.tensordot(fit.weights, draws, 1)
    layout, covariates = fit._layout, fit._design.S
    shade, label = fit.estimates["mean_original"], f"Estimated {fit._design.transform.column}"
    if covariates.shape[1]:
        shade, label = covariates.iloc[:, 0], f"{covariates.columns[0]}, in standard deviations"

    figure, (centres, clouds) = plt.subplots(1, 2, figsize=(9, 4.4))
    size = np.clip(4000 / len(means), 6, 26)
    dots = centres.scatter(*means.T, c=shade, cmap=SEQUENTIAL, s=size, edgecolor="white", lw=0.4)
    figure.colorbar(dots, label=label, shrink=0.7, format=FuncFormatter(plain_number))
    centres.set_title("Mean position of each area")

    thinned = draws[:: max(1, len(draws) // _CLOUD_DRAWS)]
    extremes = (np.argmin(shade), np.argmax(shade))
    for area, colour in zip(extremes, ("#440154", "#b89b00"), strict=True):
        name = (layout.names and layout.names[area]) or layout.ids[area]
        clouds.scatter(*thinned[:, area].T, s=6, color=colour, alpha=0.6, lw=0, label=f" {name}")
    figure.legend(frameon=False, loc="outside lower right", ncols=2, markerscale=2)
    clouds.set_title("Posterior draws for the lowest and highest")
    if fit.run.preset == "paper":
        for axes in (centres, clouds):
            axes.add_patch(Circle((0, 0), 1, fill=False, color="#999999", lw=0.8))
            axes.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect="equal")
            axes.set_axis_off()
    else:
        clouds.scatter(*means.T, s=4, color="#cccccc", lw=0, zorder=0)
        centres.update_datalim(clouds.dataLim.get_points())
        for axes in (centres, clouds):
            axes.autoscale()
            axes.set(xlabel="First latent axis", ylabel="Second latent axis")
    part = f": 2 of its {fit._positions.shape[2]} axes" * (fit._positions.shape[2] > 2)
    figure.suptitle(f"The latent space, with draws aligned by rotation{part}")
    return figure


def neighbours(fit: Result) -> Figure:
    links = fit.neighbours(2)
    plane = fit._layout.plane
    centre = dict(zip(fit._layout.ids, plane.centroids, strict=True))
    figure, axes = backdrop(plane.shapes)
    weight = line_weight(len(centre))
    for shares_border, (colour, _) in _LINKS.items():
        chosen = links[links["shares_border"] == shares_border]
        ends = zip(chosen["id"], chosen["neighbour"], strict=True)
        segments = [(centre[a], centre[b]) for a, b in ends]
        axes.add_collection(LineCollection(segments, color=colour, lw=weight, alpha=0.85))
    axes.plot(*plane.centroids.T, ".", ms=4 * weight, color="#333333")
    handles = [Line2D([], [], color=colour, label=label) for colour, label in _LINKS.values()]
    figure.legend(handles=handles, frameon=False, loc="outside lower center", ncols=2)
    axes.set_title(
        "Each area's two most probable neighbours\n"
        f"with probabilities from {links['probability'].min():.2f} to "
        f"{links['probability'].max():.2f}"
    )
    return figure


def borders(fit: Result) -> Figure:
    table = fit.borders()
    title = f"{table['boundary'].sum():,} of {len(table):,} shared borders are weak"
    shade = fit.estimates["mean_original"].to_numpy()
    return border_map(fit._layout, table, shade, f"Estimated {fit._design.original_units}", title)
