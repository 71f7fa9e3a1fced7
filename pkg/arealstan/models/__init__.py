"""One module a model: its priors, the data it hands to Stan, and what it derives."""

from arealstan.models.autoregression import Leroux, Sar
from arealstan.models.base import Model
from arealstan.models.bym2 import Bym2
from arealstan.models.icar import Icar
from arealstan.models.iid import Iid
from arealstan.models.nnsd import Nn, Nnsd, Sd
from arealstan.models.nnsd_fixed import FixedNn, FixedNnsd, FixedSd
from arealstan.models.nnsd_paper import PaperNn, PaperNnsd, PaperSd

MODELS: dict[str, type[Model]] = {
    model.name: model for model in (Nnsd, Nn, Sd, Icar, Bym2, Leroux, Sar, Iid)
}
_AS_PUBLISHED = MODELS | {model.name: model for model in (PaperNnsd, PaperNn, PaperSd)}
_FIXED = MODELS | {model.name: model for model in (FixedNnsd, FixedNn, FixedSd)}


def model_class(name: str, preset: str, fixed_positions: bool = False) -> type[Model]:
    """For the network models, the paper preset changes the form as well as the priors."""
    return (_AS_PUBLISHED if preset == "paper" else _FIXED if fixed_positions else MODELS)[name]
