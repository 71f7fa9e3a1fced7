"""One module a model: its priors, the data it hands to Stan, and what it derives."""

from arealstan.models.base import Model
from arealstan.models.bym2 import Bym2
from arealstan.models.icar import Icar
from arealstan.models.iid import Iid
from arealstan.models.nnsd import Nn, Nnsd, Sd

MODELS: dict[str, type[Model]] = {model.name: model for model in (Nnsd, Nn, Sd, Icar, Bym2, Iid)}
