"""How far apart the two sides of each border are in the areas' own covariates.

Gaps are standardised over the borders. A link's log odds are those of p, less each edge_slope times
its gap.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from arealstan.areas.graph import Graph
from arealstan.areas.joined import Joined
from arealstan.errors import InputError
from arealstan.formula.covariates import latent_terms, model_matrix
from arealstan.formula.operators import read_terms


def border_gaps(terms: Sequence[str], areas: Joined, graph: Graph) -> pd.DataFrame:
    """(border, covariate), standardised. For a category, the gap is whether it changes."""
    gaps = pd.DataFrame(index=range(len(graph.edges)))
    for term in terms:
        written = latent_terms([term], areas)
        if read_terms(written).offsets:
            raise InputError("offset() has no meaning in --edge-covariate.")
        matrix = model_matrix(written, areas)
        matrix = matrix.loc[:, matrix.nunique() > 1]
        found = np.abs(np.subtract(*matrix.to_numpy(float)[graph.edges.T]))
        if matrix.shape[1] > 1 and not (matrix.isin([0, 1]).all(axis=None) and _exclusive(matrix)):
            raise InputError(
                f"--edge-covariate {term} makes several columns; repeat the option for each one."
            )
        gap = found.max(axis=1, initial=0)
        if np.ptp(gap) <= 1e-9 * gap.max():
            raise InputError(f"{term} changes as much across every border, so it marks none out.")
        gaps[term] = (gap - gap.mean()) / gap.std()
    return gaps


def _exclusive(indicators: pd.DataFrame) -> bool:
    return bool(indicators.sum(axis=1).max() <= 1)
