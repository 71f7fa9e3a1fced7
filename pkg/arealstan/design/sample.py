"""What a fit of records keeps besides its rows: its population, and its direct estimates."""

from dataclasses import dataclass

import numpy as np

from arealstan.formula.columns import Columns


@dataclass(frozen=True, eq=False)
class Population:
    """The units whose responses are to be predicted. Those that are alike share a row."""

    cell: np.ndarray
    """In rising order."""
    count: np.ndarray
    columns: Columns
    known_cell: np.ndarray
    known_value: np.ndarray
    """These are its other units, which are among the records."""
    kind: str
    """units, if it is finite; shares, if the counts only weigh; or mix, if none was given."""

    def sizes(self, cells: int) -> np.ndarray:
        known = np.bincount(self.known_cell, minlength=cells)
        return np.bincount(self.cell, self.count, cells) + known


@dataclass(frozen=True, eq=False)
class Sample:
    indicators: tuple[str, ...]
    sizes: np.ndarray
    """The number of records in each cell."""
    direct: np.ndarray
    """(indicator, the estimate and its standard error, cell)."""
    population: Population
    numbers: np.ndarray
    """Each fitted record's place in its table, from 1."""
    is_weighted: bool
