"""How far Stan's relaxed NNSD is from the published, discrete one, as the graph thins.

Three data sets at each of seven densities, on Florida's map, are fitted both ways. That takes about
half an hour.
"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from measure import HERE, parser, publish

import arealstan

ALPHAS = (-3.0, -2.5, -2.0, -1.5, -1.0, 0.0, 1.5)
DATA_SETS = 3
FITS = {
    "Stan, --relaxed": {"engine": "stanli", "discrete": False},
    "Stan, with weights": {"engine": "stanli"},
    "Exact, another seed": {"engine": "exact", "seed": 2},
}
GAPS = {
    "mean_gap": "Largest gap in an area's mean, in posterior sds",
    "sd_gap": "Largest gap in an area's sd, as a share of it",
    "scale_gap": "Gap in the mean of sigma_eps, in posterior sds",
}


def compare(alpha: float, replicate: int) -> dict[str, Any]:
    """The prior holds alpha near its truth, and sigma_eps keeps the spatial effects near 1."""
    florida, rng = arealstan.datasets.florida(), np.random.default_rng(replicate)
    network = arealstan.simulate_network(florida, alpha=alpha, gamma=0.5, seed=rng)
    sigma_eps = np.sqrt(network.probabilities.sum(axis=1).mean())
    drawn = network.simulate(0, sigma_eps=sigma_eps, sigma_mu=0.35, se=0.7, seed=rng)
    priors = {"alpha": f"normal({alpha}, 0.1)", "sigma_mu": "lognormal(-1, 0.3)"}
    priors["sigma_eps"] = f"lognormal({np.log(sigma_eps)}, 0.5)"
    shared = {"se": "se", "preset": "paper", "priors": priors, "seed": 1, "chains": 2}
    shared |= {"warmup": 200, "draws": 1000, "cores": 1, "progress": False}

    def fit(**options: Any) -> arealstan.Fit:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", arealstan.ConvergenceWarning)  # recorded below
            return arealstan.fit("y ~ 1", florida.join(drawn), **shared | options)

    exact, rows = fit(engine="exact", draws=3000), []
    means, sds = exact.estimates["mean"], exact.estimates["sd"]
    scale = exact.summary().loc["sigma_eps"]
    for name, options in FITS.items():
        other = fit(**options)
        rows.append(
            {
                "fit": name,
                "neighbours": 2 * exact.summary()["mean"]["links"] / len(florida),
                "mean_gap": ((other.estimates["mean"] - means) / sds).abs().max(),
                "sd_gap": (other.estimates["sd"] / sds - 1).abs().max(),
                "scale_gap": abs(other.summary()["mean"]["sigma_eps"] - scale["mean"])
                / scale["sd"],
                "trusted": other.diagnostics.get("importance_trusted"),
                "converged": other.converged and exact.converged,
            }
        )
    return {"rows": rows}


def draw(table: pd.DataFrame, file: Path) -> None:
    figure, panels = plt.subplots(1, len(GAPS), figsize=(12, 4), layout="constrained")
    colours = dict(zip(FITS, ("tab:orange", "tab:blue", "grey"), strict=True))
    for axes, (gap, title) in zip(panels, GAPS.items(), strict=True):
        for name, rows in table.groupby("fit", sort=False):
            mean, colour = rows.groupby("alpha")[["neighbours", gap]].mean(), colours[name]
            axes.plot(mean["neighbours"], mean[gap], color=colour, label=name)
            axes.plot(rows["neighbours"], rows[gap], ".", color=colour)
        doubted = table[table["fit"].str.contains("weights") & table["trusted"].eq(False)]
        ring = {"mfc": "none", "ms": 9, "color": "tab:blue", "label": "Its weights are not trusted"}
        axes.plot(doubted["neighbours"], doubted[gap], "o", **ring)
        if len(failed := table[~table["converged"]]):
            axes.plot(failed["neighbours"], failed[gap], "kx", label="Not converged")
        axes.set(xscale="log", xlabel="Neighbours an area", ylim=(0, None))
        axes.set_title(title, size=10)
        axes.set_xticks(ticks := [1, 2, 5, 10, 20, 40], map(str, ticks))
    panels[0].legend(frameon=False)
    figure.suptitle("Stan's fits of the published NNSD, against the exact engine's")
    figure.savefig(file, dpi=100)


def main() -> None:
    options = parser(__doc__).parse_args()
    tasks = [{"alpha": alpha, "replicate": x} for alpha in ALPHAS for x in range(DATA_SETS)]
    study = arealstan.run_study(compare, tasks, Path("output/studies/relaxation"))
    if len(failures := study["error"].dropna()):
        raise RuntimeError(failures.iloc[0])
    table = pd.DataFrame(
        [task | row for task, rows in zip(tasks, study["rows"], strict=True) for row in rows]
    )
    publish(table, options.out, "relaxation")
    draw(table, HERE.parent / "docs/figures/relaxation.png")


if __name__ == "__main__":
    main()
