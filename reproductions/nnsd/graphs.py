"""Figures 2 to 4: the model's conditional independence graphs."""

from collections.abc import Mapping, Sequence

from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, Rectangle

OBSERVED, LATENT, KNOWN = "observable", "unobservable", "constant, or known function"
RADIUS = 0.36
Nodes = Mapping[str, tuple[float, float, str]]


def graph(title: str, nodes: Nodes, arrows: Sequence[tuple[str, str]]) -> Figure:
    xs, ys, kinds = zip(*nodes.values(), strict=True)
    size = (max(xs) - min(xs) + 2.2, max(ys) - min(ys) + 2)
    figure, axes = plt.subplots(figsize=size, layout="constrained")
    patches, key = {}, {}
    for label, (x, y, kind) in nodes.items():
        style = {"facecolor": "#c9c9c9" if kind == LATENT else "white", "edgecolor": "black"}
        square = Rectangle((x - 0.45, y - 0.27), 0.9, 0.54, **style)
        patches[label] = axes.add_patch(
            square if kind == KNOWN else Circle((x, y), RADIUS, **style)
        )
        axes.text(x, y, f"${label}$", ha="center", va="center", size=13)
        key[kind] = (
            Patch(**style)
            if kind == KNOWN
            else plt.Line2D([], [], ls="", marker="o", ms=12, mec="black", mfc=style["facecolor"])
        )
    for start, end in arrows:
        line = {
            "arrowstyle": "-|>",
            "color": "black",
            "patchA": patches[start],
            "patchB": patches[end],
        }
        axes.annotate("", nodes[end][:2], nodes[start][:2], arrowprops=line)
    axes.set(xlim=(min(xs) - 0.6, max(xs) + 0.6), ylim=(min(ys) - 0.5, max(ys) + 0.5))
    axes.set(aspect="equal", title=title)
    axes.set_axis_off()
    figure.legend(
        key.values(), key, loc="outside lower center", ncols=len(set(kinds)), frameon=False
    )
    return figure


def latent_space_model() -> Figure:
    pairs = [(1, 2), (1, 3), (2, 3)]
    nodes = {f"Z_{unit}": (1.8 * unit, 1.6, LATENT) for unit in (1, 2, 3)}
    nodes |= {f"A_{{{i},{j}}}": (1.8 * (i + j - 2), 0, OBSERVED) for i, j in pairs}
    arrows = [(f"Z_{unit}", f"A_{{{i},{j}}}") for i, j in pairs for unit in (i, j)]
    return graph("Figure 2. A latent space model for a network", nodes, arrows)


def neighbourhood_model() -> Figure:
    nodes = {
        "S_i": (0.6, 3.9, KNOWN),
        r"\delta": (2.1, 3.9, LATENT),
        r"\sigma_z^2": (3.5, 3.9, KNOWN),
        "S_j": (5, 3.9, KNOWN),
        "Z_i": (1.6, 2.6, LATENT),
        "Z_j": (4, 2.6, LATENT),
        r"\alpha": (0, 1.3, LATENT),
        r"\gamma": (1.3, 1.3, LATENT),
        "d_2(i,j)": (2.8, 1.3, KNOWN),
        "d_1(i,j)": (4.6, 1.3, KNOWN),
        "p_{i,j}": (2.8, 0, KNOWN),
        "B_{i,j}": (2.8, -1.2, LATENT),
    }
    arrows = [(parent, f"Z_{k}") for k in "ij" for parent in (f"S_{k}", r"\delta", r"\sigma_z^2")]
    arrows += [("Z_i", "d_2(i,j)"), ("Z_j", "d_2(i,j)"), ("p_{i,j}", "B_{i,j}")]
    arrows += [(parent, "p_{i,j}") for parent in (r"\alpha", r"\gamma", "d_1(i,j)", "d_2(i,j)")]
    return graph("Figure 3. The neighbourhood model", nodes, arrows)


def data_model() -> Figure:
    nodes = {
        "B": (0, 1.3, LATENT),
        r"\sigma_\epsilon^2": (1.6, 2.6, LATENT),
        r"\epsilon": (1.6, 1.3, LATENT),
        r"\sigma_\mu^2": (3.2, 2.6, LATENT),
        r"\mu": (3.2, 1.3, LATENT),
        "X": (2.5, 0, KNOWN),
        r"\beta": (3.9, 0, LATENT),
        r"\sigma_y^2": (4.8, 2.6, KNOWN),
        "Y": (4.8, 1.3, OBSERVED),
    }
    arrows = [("B", r"\epsilon"), (r"\sigma_\epsilon^2", r"\epsilon")]
    arrows += [(parent, r"\mu") for parent in (r"\epsilon", r"\sigma_\mu^2", "X", r"\beta")]
    arrows += [(r"\mu", "Y"), (r"\sigma_y^2", "Y")]
    return graph("Figure 4. The data model", nodes, arrows)
