"""The graph that a state stands for, and its likelihood.

Each pair has logistic noise, and is linked when that is below its log odds. The noise and the
parameters are independent under the prior, so a move of alpha takes the graph with it, and is
judged only by how well the new graph suits the responses.
"""

import math
from typing import NamedTuple

import numpy as np

from arealstan.algebra.compiling import compiled
from arealstan.engines.exact.elimination import Scratch, log_marginal
from arealstan.engines.exact.state import ALPHA, GAMMA, SIGMA_EPS, SIGMA_MU, SIGMA_Y, Given, State


class Room(NamedTuple):
    """Working space, so that a move allocates nothing large."""

    trial: State
    """Equal to the state between moves."""
    edges: np.ndarray
    log_odds: np.ndarray
    w: np.ndarray
    order: np.ndarray
    scratch: Scratch

    @classmethod
    def beside(cls, state: State, given: Given) -> "Room":
        areas = len(state.z)
        return cls(
            State(*(x.copy() for x in state)),
            np.zeros((areas * (areas - 1) // 2 + 1, 2), np.int64),
            np.zeros(areas),
            np.zeros(areas),
            np.arange(areas),
            Scratch.of(*given.columns.shape),
        )


@compiled
def _log_odds(given: Given, state: State, i: int, out: np.ndarray) -> None:
    """Equation 3.1, for area i and each later one."""
    alpha, gamma, z, d1 = state.scalars[ALPHA], state.scalars[GAMMA], state.z, given.d1
    for j in range(np.uint64(i + 1), np.uint64(len(z))):
        d2 = math.sqrt((z[i].real - z[j].real) ** 2 + (z[i].imag - z[j].imag) ** 2)
        out[j] = alpha - gamma * d1[i, j] - (1 - gamma) * d2


@compiled
def redraw_noise(rng: np.random.Generator, given: Given, state: State, room: Room) -> None:
    """From its prior, given the graph; so that the next move of alpha tries other pairs."""
    noise, twin, log_odds = state.noise, room.trial.noise, room.log_odds
    for i in range(len(noise)):
        _log_odds(given, state, i, log_odds)
        for j in range(i + 1, len(noise)):
            side, u = 1.0 if noise[i, j] > log_odds[j] else -1.0, rng.random()
            # The odds of a logistic draw beyond t are (exp(t) + u) / (1 - u).
            beyond = side * math.log((math.exp(side * log_odds[j]) + u) / (1 - u))
            if side * (beyond - log_odds[j]) > 1e-12:  # rounding must not change the graph
                noise[i, j] = twin[i, j] = beyond


@compiled
def linked_pairs(given: Given, state: State, room: Room) -> np.ndarray:
    """The result lasts until `room` is next used."""
    noise, edges, log_odds = state.noise, room.edges, room.log_odds
    count, areas = 0, len(noise)
    for i in range(areas):
        _log_odds(given, state, i, log_odds)
        for j in range(np.uint64(i + 1), np.uint64(areas)):
            if noise[i, j] < log_odds[j]:
                edges[count, 0], edges[count, 1] = i, j
                count += 1
    return edges[:count]


@compiled
def log_likelihood(given: Given, state: State, room: Room) -> float:
    own = state.scalars[SIGMA_MU] ** 2 + state.scalars[SIGMA_Y] ** 2
    for area in range(len(room.w)):
        room.w[area] = 1 / (given.v[area] + own)
    edges, sigma_eps = linked_pairs(given, state, room), state.scalars[SIGMA_EPS]
    return log_marginal(edges, sigma_eps, room.w, given.columns, given.prior_gram, room.scratch)
