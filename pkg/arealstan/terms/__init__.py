"""One module a term. Each has its Stan fragment, of the same name, in stan/parts/terms/."""

import numpy as np

from arealstan.formula.calls import Call
from arealstan.formula.columns import Columns
from arealstan.terms.ar1 import Ar1
from arealstan.terms.base.called import Called
from arealstan.terms.cyclic import Cyclic
from arealstan.terms.groups import Groups
from arealstan.terms.rw1 import Rw1
from arealstan.terms.rw2 import Rw2
from arealstan.terms.smooth import Smooth

CALLED: dict[str, type[Called]] = {x.kind: x for x in (Groups, Smooth, Rw1, Rw2, Ar1, Cyclic)}
"""The terms that a formula can ask for."""


def lines_of(call: Call, columns: Columns) -> dict[str, np.ndarray]:
    """The straight lines that a call leaves to the regression, by name."""
    return CALLED[call.kind].lines(call, columns)
