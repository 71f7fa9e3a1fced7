"""Events out of independent trials."""

from typing import ClassVar

import numpy as np
from scipy.special import betainc, expit, gammaln, log_expit

from arealstan.families.base import Bounded
from arealstan.families.base.family import Stream, Thinned
from arealstan.hyperparameters import Values
from arealstan.responses.observations import Observations


class Binomial(Bounded):
    name, title = "binomial", "binomial"
    spellings: ClassVar[tuple[str, ...]] = ("bernoulli",)
    adds_up = True
    wider: ClassVar[str | None] = "beta_binomial"

    def log_density(
        self, y: np.ndarray, mu: np.ndarray, known: np.ndarray, values: Values
    ) -> np.ndarray:
        ways = gammaln(known + 1) - gammaln(y + 1) - gammaln(known - y + 1)
        return ways + y * mu + known * log_expit(-mu)

    def cdf(self, y: np.ndarray, mu: np.ndarray, known: np.ndarray, values: Values) -> np.ndarray:
        return np.select([y >= known, y > -1], [1, betainc(known - y, y + 1, expit(-mu))], 0)

    def simulate(
        self, rng: np.random.Generator, mu: np.ndarray, known: np.ndarray, values: Values
    ) -> np.ndarray:
        trials = np.maximum(known.round(), 1)  # an effective sample size need not be whole
        return rng.binomial(trials.astype(np.int64), expit(mu)) * (known / trials)

    def thin(self, data: Observations, share: float, stream: Stream) -> Thinned:
        rng, count, size = stream.generator(), data.raw[data.observed], self.known(data)
        size = size[data.observed]
        # Where the size is not whole, each unit counts as a little more or less than 1.
        trials = np.clip(size.round(), 1, 1e8).astype(int)
        events = np.floor(count / size * trials + rng.random(len(size)).clip(1e-6, 1 - 1e-6))
        taken = np.clip((share * trials).round(), 1, np.maximum(trials - 1, 1)).astype(int)
        chosen = rng.hypergeometric(events.astype(int), trials - events.astype(int), taken)
        with np.errstate(invalid="ignore"):  # a single trial is fitted, and not scored
            held = (events - chosen) / (trials - taken)
        variance = held * (1 - held) / np.maximum(trials - taken - 1, 1)
        kept = chosen * size / trials, taken * size / trials
        return Thinned(*kept, data.whole * held, data.whole**2 * variance)


FAMILY = Binomial()
