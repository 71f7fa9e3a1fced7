"""Running the compiled sampler: its inputs, its starting points, and its draws."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr
from scipy import special
from scipy.sparse.csgraph import reverse_cuthill_mckee

from arealstan.algebra.chains import run_chains
from arealstan.areas.graph import Graph
from arealstan.boundaries.priors import MOST_COMPONENTS
from arealstan.boundaries.records import Records
from arealstan.boundaries.sampler.state import RHO, SIGMA2, Data, P, Priors, State
from arealstan.boundaries.sampler.sweep import advance
from arealstan.errors import InputError
from arealstan.models.priors import Prior
from arealstan.options import Sampling
from arealstan.progress import track

_SETTLING_SWEEPS = 50
_BY_COMPONENT = {
    "atom_mean": ["component"],
    "atom_sd": ["component"],
    "weight": ["component", "area"],
}


def sampler_data(records: Records, graph: Graph) -> tuple[Data, np.ndarray]:
    """With the areas reordered to keep neighbours close; and each area's new position."""
    order = reverse_cuthill_mckee(graph.adjacency, symmetric_mode=True)
    position = np.argsort(order)
    edges = np.sort(position[graph.edges], axis=1).astype(np.int64)
    counts, bandwidth = records.counts[order], int(np.ptp(edges, axis=1).max())
    return Data(
        records.values, counts, counts.sum(axis=1), edges, bandwidth, records.spread
    ), position


def sampler_priors(priors: Mapping[str, Prior], least_sd: float, published: bool) -> Priors:
    def share(name: str) -> tuple[float, float]:
        first, second = (*priors[name].arguments, 0.0)[:2]
        return first, second

    (mean, sd), (shape, scale) = priors["atom_mean"].arguments, priors["atom_sd"].arguments
    kept = special.gammainc(shape, scale / least_sd**2)
    if kept == 0:
        raise InputError(
            f"The prior of atom_sd leaves nothing above {least_sd:.3g}, its least value."
        )
    return Priors(
        mean, sd**-2, shape, scale, least_sd**2, float(np.log(kept)),
        0.0 if published else priors["level_sd"].arguments[0], int(published),
        *share("sigma"), *share("p"), *share("rho"),
        priors["components"].arguments[0] * (priors["components"].family == "poisson"),
        not published,
    )  # fmt: skip


def starting_state(rng: np.random.Generator, data: Data, priors: Priors, size: int) -> State:
    """Every border open, equal weights, and atoms on random records."""
    pooled = data.counts.sum(axis=0)
    p, rho = (
        a / (a + b) if b else a for a, b in ((priors.p_a, priors.p_b), (priors.rho_a, priors.rho_b))
    )
    return State(
        size=np.array([size]),
        scalars=np.array([1.0, p, rho, 0.2]),
        means=rng.choice(data.values, MOST_COMPONENTS, p=pooled / pooled.sum()),
        variances=np.full(MOST_COMPONENTS, max(data.spread**2, priors.least_variance)),
        u=np.zeros((MOST_COMPONENTS, len(data.counts))),
        levels=np.zeros(MOST_COMPONENTS),
        linked=np.ones(len(data.edges), dtype=bool),
        link_probability=np.ones(len(data.edges)),
    )


def _snapshot(state: State, priors: Priors, position: np.ndarray) -> dict[str, object]:
    size = state.size[0]
    return {
        "components": size,
        "sigma": np.sqrt(state.scalars[SIGMA2]),
        **({"p": state.scalars[P]} if priors.p_b else {}),
        **({"rho": state.scalars[RHO]} if priors.rho_b else {}),
        "links": state.linked.sum(),
        "link_probability": state.link_probability.astype(np.float32),
        "atom_mean": state.means[:size].copy(),
        "atom_sd": np.sqrt(state.variances[:size]),
        "weight": special.softmax(state.u[:size, position], axis=0).astype(np.float32),
    }


def sample(
    records: Records,
    graph: Graph,
    chosen: Mapping[str, Prior],
    published: bool,
    sampling: Sampling,
    thin: int,
    progress: bool,
) -> xr.Dataset:
    """The draws. Components beyond a draw's own number have weight 0."""
    data, position = sampler_data(records, graph)
    priors = sampler_priors(chosen, records.least_sd, published)

    def chain(number: int) -> Iterator[dict[str, object] | None]:
        rng = np.random.default_rng([sampling.seed, number])
        size = rng.integers(3, 8) if priors.rate else chosen["components"].arguments[0]
        state = starting_state(rng, data, priors, int(size))
        advance(rng, data, priors, state, _SETTLING_SWEEPS, False, True)
        for draw in range(-sampling.warmup, sampling.draws):
            advance(rng, data, priors, state, thin, True, draw < 0)
            yield _snapshot(state, priors, position) if draw >= 0 else None

    with track("Loading the sampler (compiled only once)", show=progress):
        rng = np.random.default_rng(0)
        advance(rng, data, priors, starting_state(rng, data, priors, 2), 0, False, True)
    return _collect(run_chains(chain, sampling, progress), sampling.chains)


def _collect(draws: list[dict[str, object]], chains: int) -> xr.Dataset:
    most = max(len(np.asarray(draw["atom_sd"])) for draw in draws)
    columns = defaultdict(list)
    for draw in draws:
        for name, value in draw.items():
            array = np.asarray(value)
            if name in _BY_COMPONENT:
                spare = np.full(
                    (most - len(array), *array.shape[1:]), 0 if name == "weight" else np.nan
                )
                array = np.concatenate([array, spare], dtype=array.dtype)
            columns[name].append(array)
    dims = _BY_COMPONENT | {"link_probability": ["edge"]}
    posterior = xr.Dataset(
        {
            name: (["chain", "draw", *dims.get(name, [])], np.reshape(x, (chains, -1, *x[0].shape)))
            for name, x in columns.items()
        }
    )
    return posterior.assign_coords(
        {dim: np.arange(posterior.sizes[dim]) for dim in ("chain", "draw")}
    )
