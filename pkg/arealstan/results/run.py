"""The record of how a fit was made."""

from dataclasses import dataclass, field
from typing import Any

from arealstan.options import CV_LIMITS


@dataclass(frozen=True)
class Run:
    """Plain values only: this is saved as JSON, so a new field needs a default."""

    formula: str
    model: str
    preset: str
    priors: dict[str, str]
    """Every stated prior. A coefficient that is absent has the scale-following default."""
    response: dict[str, Any]
    """The family, and the columns of errors, exposure or trials."""
    latent: list[str]
    discrete: bool
    """Whether the results are for discrete neighbours: by weights, or from the exact engine."""
    neighbours: str
    """queen, rook or given."""
    level: float
    sampling: dict[str, Any]
    engine: str
    engine_version: str
    package_version: str
    program_name: str
    program_source: str
    stan_data: dict[str, Any]
    """Extra data for an edited program."""
    notes: list[str]
    unmatched: dict[str, list[str]]
    sampling_seconds: float = 0.0
    fixed_positions: bool = False
    """Whether a network model has every area at S delta, with one axis a latent covariate."""
    cv_limits: list[float] = field(default_factory=lambda: list(CV_LIMITS))
    edited: bool | None = None
    """Whether the program was the user's own, or an edit of a shipped one, when it was fitted."""
    positions: str | None = None
    """free or fixed, if the user chose."""
    terms: list[str] = field(default_factory=list)
    """The model's, in words."""
    chosen_priors: list[str] = field(default_factory=list)
    """The names of those that are not the preset's."""
    showing: dict[str, list[Any]] = field(default_factory=dict)
    """Those of `per`, `title`, `label`, `units` and `threshold` that were given."""

    @property
    def has_fixed_positions(self) -> bool:
        """In either form: a tuned program holds them with a scatter of 0."""
        return self.fixed_positions or self.priors.get("sigma_z") == "fixed(0)"
