"""Independent area effects: the Fay-Herriot model."""

from arealstan.models.base import Model
from arealstan.models.priors import PAPER_VARIANCE


class Iid(Model):
    name = "iid"
    description = "independent area effects"

    def preset_priors(self, preset: str) -> dict[str, str]:
        if preset == "paper":
            return {"sigma_mu": PAPER_VARIANCE}
        return {"sigma_mu": f"half_normal({self.design.scale})"}
