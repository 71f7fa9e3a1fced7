"""`BoundaryFit`: a boundary result, with doors to its figures and its files."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from arealstan.areas.layout import Layout
from arealstan.boundaries.records import Records
from arealstan.boundaries.result import BoundaryResult, BoundaryRun
from arealstan.output import storage

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RECORD_SCALES = ("centre", "spread", "least_sd")


class BoundaryFit(BoundaryResult):
    """What `boundaries.fit` and `boundaries.load` return. `print` it for an overview.

    Attributes:
        posterior: The draws. Components have no fixed order, and unused ones have weight 0.
        run: The settings and priors that made the fit.

    Example:
        >>> print(found)
    """

    def plot(self, kind: str = "borders") -> "Figure":
        """A matplotlib figure.

        Args:
            kind: borders, densities, components or traces.

        Example:
            >>> found.plot("densities")
        """
        from arealstan.boundaries.figures import draw

        return draw(self, kind)

    def _tree(self) -> xr.DataTree:
        records, inputs = self._records, self._layout.to_dataset()
        inputs["counts"] = (("area", "value"), records.counts)
        inputs.attrs |= {name: getattr(records, name) for name in _RECORD_SCALES}
        groups = {"/": storage.root("boundaries", self.run), "posterior": self.posterior}
        return xr.DataTree.from_dict(
            groups | {"constant_data": inputs.assign_coords(value=records.values)}
        )

    def to_arviz(self) -> Any:
        """An InferenceData under ArviZ 0.x, and a DataTree under ArviZ 1.

        Example:
            >>> found.to_arviz()["posterior"]["components"]
        """
        return storage.to_arviz(self._tree())

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a folder of results; or, to a path ending in .nc, only the file `load` needs.

        Example:
            >>> found.save("fits/boundaries")
        """
        from arealstan.boundaries.figures import FIGURES
        from arealstan.output.folder import Parts, save_results

        def write_rest(parts: Parts) -> None:
            mapped = self._layout.shapes is not None
            parts.table("borders", self.borders, mapped)
            parts.table("estimates", lambda: self.estimates, mapped)
            parts.table("densities", self.densities)
            parts.table("components", self.components)
            parts.table("parameters", lambda: self.summary().reset_index())
            parts.figures([x for x in FIGURES if mapped or x != "borders"], self.plot)

        destination = Path(path).expanduser()
        return save_results(destination, self._tree(), lambda: self.diagnostics, write_rest)


def load(path: str | os.PathLike[str]) -> BoundaryFit:
    """Open a saved boundary fit, from its folder or its .nc file.

    Example:
        >>> again = arealstan.boundaries.load(found.save("boundaries.nc"))
    """

    def build(tree: xr.DataTree) -> BoundaryFit:
        inputs = tree["constant_data"].to_dataset()
        scales = (float(inputs.attrs[name]) for name in _RECORD_SCALES)
        records = Records(inputs["value"].values, inputs["counts"].values, *scales)
        run = BoundaryRun(**json.loads(tree.attrs["run"]))
        return BoundaryFit(
            Layout.from_dataset(inputs), records, run, tree["posterior"].to_dataset()
        )

    return storage.read(path, "boundaries", build)
