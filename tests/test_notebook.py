"""The teaching notebook runs, and its text still describes its results."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[1] / "notebooks" / "tour.ipynb"
CLAIMS = """
import numpy as np
assert nnsd.summary().loc["gamma", "mean"] < 0.25
assert nnsd.neighbours(2)["shares_border"].mean() < 0.75
assert moves["Errors doubled"].std() > 1.2 * moves["Published errors"].std()
assert np.corrcoef(nnsd.latent_positions()["z1"], areas["poverty_pct"])[0, 1] > 0.99
straight, bent = (arealstan.compare([nnsd, rival]).iloc[1] for rival in (bym2, curved))
assert straight["model"] == "bym2" and -straight["elpd_diff"] > 2 * straight["elpd_diff_se"]
assert -bent["elpd_diff"] < 2 * bent["elpd_diff_se"]
assert learned.converged and lead.index[0] == "Learned"
assert -lead["elpd_diff"].iloc[1] > 3 * lead["elpd_diff_se"].iloc[1]
linked = {names[x] for x in [*distant["id"], *distant["neighbour"]]}
assert {"Louisiana", "Oklahoma", "Wyoming"} <= linked
"""


def test_the_notebook_is_saved_executed():
    cells = nbformat.read(NOTEBOOK, as_version=4).cells
    assert all(cell.execution_count for cell in cells if cell.cell_type == "code")


@pytest.mark.slow
def test_it_runs_again(monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS))
    NotebookClient(notebook).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 6
