"""One module an effect."""

from collections.abc import Callable, Mapping
from typing import Any

from arealstan.engines.quadrature.effects.autoregression import Autoregressive
from arealstan.engines.quadrature.effects.base import Effect
from arealstan.engines.quadrature.effects.borders import Bym2, Icar
from arealstan.engines.quadrature.effects.independent import Independent
from arealstan.engines.quadrature.effects.network import Network
from arealstan.models.priors import Prior

EFFECTS: dict[str, Callable[[Any, Mapping[str, Prior]], Effect]] = {
    "iid": Independent,
    "icar": Icar,
    "bym2": Bym2,
    **dict.fromkeys(("leroux", "sar"), Autoregressive),
    **dict.fromkeys(("nnsd", "nn", "sd"), Network),
}
