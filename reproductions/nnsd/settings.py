"""The sizes at which the reproduction runs."""

from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
MODELS = ("icar", "nn", "nnsd", "sd")
PRIORS = ("paper", "default")


@dataclass(frozen=True)
class Size:
    replicates: int
    default_replicates: int
    """Under the default priors; fewer, so that the full tables take under 90 minutes."""
    warmup: int
    draws: int
    """In each of two chains, for the tables."""
    application_draws: int
    """In each of two chains, for the fits to real data."""

    def draws_for(self, model: str) -> int:
        """With only two or three parameters, NUTS gives fewer effective samples a draw."""
        return self.draws * 8 // 5 if model in ("icar", "nn") else self.draws


SIZES = {
    "smoke": Size(replicates=1, default_replicates=1, warmup=20, draws=25, application_draws=25),
    "quick": Size(replicates=2, default_replicates=1, warmup=150, draws=300, application_draws=300),
    "full": Size(
        replicates=50, default_replicates=25, warmup=150, draws=500, application_draws=2000
    ),
    # The paper's 20,000 iterations, of which half are warm-up.
    "paper": Size(
        replicates=50, default_replicates=50, warmup=5000, draws=5000, application_draws=5000
    ),
}
