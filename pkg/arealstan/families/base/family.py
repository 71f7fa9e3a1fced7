"""What the rest of the package knows about a family."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from arealstan.areas.joined import Joined
from arealstan.errors import InputError
from arealstan.formula.transforms import Transform
from arealstan.hyperparameters import Hyperparameter, Values
from arealstan.options import Response
from arealstan.responses.observations import Observations

Pair = tuple[np.ndarray, np.ndarray]
ROWS_AT_ONCE = 1024
"""A user's own likelihood takes as long for one row of such a run as for all of them."""


class Stream(NamedTuple):
    """The random numbers of one split of the data."""

    seed: int
    split: int

    def generator(self, shared_by: int = 1) -> np.random.Generator:
        # The 3 keeps it apart from any stream that simulated the data from the same seed.
        return np.random.default_rng([self.seed, self.split // shared_by, 3])


class Thinned(NamedTuple):
    kept: np.ndarray
    known: np.ndarray
    """The kept part's standard error, exposure or trials."""
    held: np.ndarray
    """What the other part estimates."""
    held_variance: np.ndarray


class Family:
    """The distribution of one row's response, given its mu.

    As it stands it suits one column of numbers, whose mean is the inverse of a link at mu. A
    subclass must give the first three attributes, `log_density`, `cdf` and `simulate`.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    """As in a sentence: "modelled as negative binomial"."""
    link: ClassVar[str | None]
    """log or logit. With None, the left of the formula says what mu is."""
    spellings: ClassVar[tuple[str, ...]] = ()
    """Other packages' names for it."""
    wider: ClassVar[str | None] = None
    """The family to try if responses stray farther than this one allows."""
    options: ClassVar[tuple[str, ...]] = ()
    """The options of `Response` that it takes."""
    stan_inputs: ClassVar[tuple[str, ...]] = ("y_original",)
    """The one or two Stan data that bring its response. A third is read only by its kind."""
    is_count: ClassVar[bool] = False
    adds_up: ClassVar[bool] = False
    """Whether counts with the same mu say no more than their sum does."""
    is_normal: ClassVar[bool] = False
    """Whether the likelihood of mu is exactly a normal curve."""
    is_log_concave: ClassVar[bool] = True
    """Whether the log likelihood always curves downwards in mu."""
    has_heavy_tails: ClassVar[bool] = False
    """Whether rows that disagree can give a shared effect's posterior two peaks."""

    def hyperparameters(
        self, data: Observations, scale: float, preset: str
    ) -> list[Hyperparameter]:
        """`scale` is the typical size of an effect on mu."""
        return []

    def log_density(
        self, y: np.ndarray, mu: np.ndarray, known: np.ndarray, values: Values
    ) -> np.ndarray:
        """With every constant. `known` comes from the method of that name. All broadcast."""
        raise NotImplementedError

    def cdf(self, y: np.ndarray, mu: np.ndarray, known: np.ndarray, values: Values) -> np.ndarray:
        """The chance of a response at most y, which for a count may be -1."""
        raise NotImplementedError(f"the family {self.name} has no cdf")

    def simulate(
        self, rng: np.random.Generator, mu: np.ndarray, known: np.ndarray, values: Values
    ) -> np.ndarray:
        """A response for each mu."""
        raise NotImplementedError

    def impossible(self, y: np.ndarray) -> np.ndarray:
        """Which responses the family cannot give."""
        return ~np.isfinite(self.transform_of("y").apply(y)[0])

    def scale_mixture(self, known: np.ndarray, values: Values) -> Pair | None:
        """If the response is normal around mu with a random variance: (row, k) of those, and
        their log probabilities."""
        return None

    def check(self, response: Response) -> None:
        """Refuse options that are not enough."""

    def read(self, expression: str, areas: Joined, response: Response) -> Observations:
        column = self.bare_column(expression, "numbers")
        raw = areas.numbers(column)
        fault = f"'{column}' has a value that a {self.title} response cannot have"
        allowed = "between 0 and 1" if self.is_bounded else "above 0"
        remedy = f"it must be {allowed}, or else choose another --family"
        areas.refuse(self.impossible(raw) & ~np.isnan(raw), fault, remedy)
        return Observations(expression=expression, raw=raw)

    def bare_column(self, expression: str, of_what: str) -> str:
        if (transform := Transform.parse(expression)).steps:
            raise InputError(
                f"A {self.name} response is a column of {of_what}, not {expression}."
                + f" The family applies its own {self.link} link." * bool(self.link)
            )
        return transform.column

    def transform_of(self, expression: str, whole: float = 1) -> Transform:
        """From original units to the model's scale."""
        return Transform.parse(f"{self.link}({'rate' if whole == 1 else f'rate / {whole}'})")

    def outcome(self, data: Observations) -> np.ndarray:
        """The values that `log_density` is a density of."""
        return data.raw

    def ends(self, data: Observations) -> Pair:
        """Each outcome is known to be above the first, and at most the second."""
        return (outcome := self.outcome(data)), outcome

    def known(self, data: Observations) -> np.ndarray:
        """What else each row brings to its density: a standard error, an exposure or trials."""
        return np.ones(len(data.raw))

    def direct(self, data: Observations) -> Pair:
        """Each row's own estimate and its standard error, on the model's scale."""
        values, slope = self.transform_of(data.expression).apply(data.raw)
        return values, slope * self.direct_original(data)[1]

    def direct_original(self, data: Observations) -> Pair:
        return data.raw, np.full_like(data.raw, np.nan) if data.raw_se is None else data.raw_se

    def direct_interval(self, data: Observations, tails: np.ndarray) -> np.ndarray:
        """(end, row), in original units, from each row's own data."""
        return np.full((2, len(data.raw)), np.nan)

    def stan_data(self, data: Observations, scale: float) -> dict[str, Any]:
        """A row with no response gets a value that is possible, and is never used."""
        return {"y_original": np.nan_to_num(data.raw, nan=np.nanmedian(data.raw))}

    def units(self, expression: str) -> tuple[str, str]:
        """Words for an estimate in original units, and on the model's scale."""
        return Transform.parse(expression).column, f"{self.link} mean of {expression}"

    @property
    def is_bounded(self) -> bool:
        """Whether a response is at most its `at_risk`."""
        return self.link == "logit"

    @property
    def ratio(self) -> str | None:
        """What the exponential of a coefficient is."""
        of_logs = "rate_ratio" if self.is_count else "mean_ratio"
        return {"log": of_logs, "logit": "odds_ratio"}.get(self.link or "")

    def describe(self, data: Observations, response: Mapping[str, Any]) -> str:
        """For a paragraph of methods."""
        return f"{data.expression} was modelled as {self.title}, with a {self.link} link."

    def thin(self, data: Observations, share: float, stream: Stream) -> Thinned:
        """Each observed row's data, in two independent parts. The first has `share` of them."""
        raise InputError(
            f"A {self.title} response cannot be split into independent parts; use `compare`."
        )
