"""One pass over every parameter.

Records are counted in bins a twentieth of their spread wide, so a pass costs little more for more
of them. The last three steps are done twice.

1. Allocations and atoms, by Gibbs.
2. Each component's whole field, given Polya-Gamma variables.
3. Each area's links and weights together (rewire.py).
4. A lone area or a small block is cut off or joined (detach.py).
5. All atoms and weights (glide.py); then sigma with the fields' scatter (stretch.py).
6. The levels or the reference, rho and sigma; then births and deaths (jump.py).
7. p and any slopes, and each edge from its full conditional.

The published rule for an edge has no joint density, so under it steps 3 and 4 are left out.
"""

import numpy as np

from arealstan.algebra.compiling import compiled
from arealstan.boundaries.sampler import graph, link_odds, mixture
from arealstan.boundaries.sampler.detach import detach
from arealstan.boundaries.sampler.glide import glide
from arealstan.boundaries.sampler.jump import jump
from arealstan.boundaries.sampler.rewire import rewire
from arealstan.boundaries.sampler.state import STEP, Data, Priors, State
from arealstan.boundaries.sampler.stretch import stretch

_JUMPS = 2
_GLIDES = (24, 4)
"""Leapfrog steps. The atoms need a long glide; the graph needs fresh weights, and often."""


@compiled
def advance(
    rng: np.random.Generator,
    data: Data,
    priors: Priors,
    state: State,
    sweeps: int,
    settled: bool,
    tuning: bool,
) -> None:
    """Until it is `settled`, the graph and the number of components stay as they started."""
    for _ in range(sweeps):
        by_area, by_value = mixture.allocate(rng, data, state)
        mixture.update_atoms(rng, data, priors, state, by_value)
        mixture.update_weights(rng, data, priors, state, by_area)
        if settled and priors.exact_edges:
            rewire(rng, data, priors, state)
            if not priors.first:
                detach(rng, data, state)
        for length in _GLIDES:
            acceptance = glide(rng, data, priors, state, length)
            if tuning and length == _GLIDES[0]:
                state.scalars[STEP] *= np.exp(0.05 * (acceptance - 0.5))
            stretch(rng, data, priors, state)
            for _ in range(_JUMPS):
                if priors.first:
                    graph.swap_reference(rng, data, priors, state)
                else:
                    graph.update_levels(rng, data, priors, state)
                graph.update_scales(rng, data, priors, state)
                if settled and priors.rate > 0:
                    jump(rng, data, priors, state)
            if settled:
                graph.update_edges(rng, data, priors, state)
                link_odds.update(rng, data, priors, state)
