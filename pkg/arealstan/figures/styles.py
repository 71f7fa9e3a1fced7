"""What a user may change in any figure, and how one is saved."""

import io
import math
from dataclasses import dataclass
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from arealstan.errors import InputError, suggestion
from arealstan.files.staging import write_file

_FORMATS = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Style:
    title: str | None = None
    label: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    limits: tuple[float, float] | None = None
    cmap: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.cmap, str) and self.cmap not in mpl.colormaps:
            raise InputError(
                f"There is no colour map '{self.cmap}'; {suggestion(self.cmap, mpl.colormaps)}"
            )
        try:
            low, high = (0, 1) if self.limits is None else map(float, self.limits)
        except (TypeError, ValueError):
            low = high = 0
        if not -math.inf < low < high < math.inf:
            raise InputError(f"limits are two rising numbers, such as (0, 50); not {self.limits}.")

    def finish(self, figure: Figure, is_map: bool) -> Figure:
        """A map has taken its label, limits and colours already."""
        if self.title is not None:
            figure.suptitle(self.title)
        for axes in (x for x in figure.axes if x.axison and not is_map):
            if self.xlabel is not None:
                axes.set_xlabel(self.xlabel)
            if (label := self.label if self.ylabel is None else self.ylabel) is not None:
                axes.set_ylabel(label)
                figure.supylabel("")
            if self.limits is not None and axes.get_label() != "<colorbar>":
                axes.set_ylim(*self.limits)
            for colours in axes.collections:
                colours.set_cmap(self.cmap or colours.get_cmap())
        return figure


def save_figure(figure: Figure, path: Path) -> None:
    """In a drawing's formats the words stay words, which an editor can change."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"A figure's name ends in .png, .svg or .pdf, unlike {path.name}.")
    with mpl.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}):
        figure.savefig(content := io.BytesIO(), format=path.suffix[1:].lower(), dpi=200)
    write_file(content.getvalue(), path)
