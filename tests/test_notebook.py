"""The teaching notebook runs, and its text still describes its results."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[1] / "notebooks" / "tour.ipynb"
CLAIMS = """
assert nnsd.summary().loc["gamma", "mean"] < 0.25
assert nnsd.neighbours(2)["shares_border"].mean() < 0.75
assert edited.summary().loc["phi", "mean"] > bym2.summary().loc["phi", "mean"] + 0.2
assert arealstan.compare([icar, bym2, edited, nnsd]).index[0] == "nnsd"
"""


def test_the_notebook_is_saved_executed_and_runs_again(monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS))
    NotebookClient(notebook).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
