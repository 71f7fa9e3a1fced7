"""What every model provides: a program, its priors and its data."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar

import numpy as np

from arealstan.areas.layout import Layout
from arealstan.errors import InputError, listing
from arealstan.models.count_data import count_data
from arealstan.models.design import Design
from arealstan.models.guesses import guesses, standard_errors
from arealstan.models.layer_data import layer_data
from arealstan.models.priors import Prior, coefficient_prior
from arealstan.options import COUNT_FAMILIES, FAMILIES

_TUNED_FOR = {*COUNT_FAMILIES, "sample_size"}


class Model:
    name: ClassVar[str]
    description: ClassVar[str]
    """Of its effects, for a paragraph of methods."""
    families: ClassVar[tuple[str, ...]] = FAMILIES
    presets: ClassVar[tuple[str, ...]] = ("default", "paper")
    most_areas: ClassVar[int] = 300_000
    most_areas_sampled: ClassVar[int] = 15_000
    beyond_limit: ClassVar[str] = "fit it region by region, or merge areas into larger ones"
    has_latent_space: ClassVar[bool] = False
    learns_neighbours: ClassVar[bool] = False
    fixes_positions: ClassVar[bool] = False
    plain_preset: ClassVar[str] = "default"
    """The preset whose priors its plain program states."""

    def __init__(self, layout: Layout, design: Design) -> None:
        self.layout = layout
        self.design = design

    @classmethod
    def require_size(cls, areas: int, sampled: bool = False) -> None:
        if areas > cls.most_areas:
            raise InputError(
                f"The map has {areas:,} areas, and the {cls.name} model takes at most "
                f"{cls.most_areas:,}; {cls.beyond_limit}."
            )
        if sampled and areas > cls.most_areas_sampled:
            raise InputError(
                f"The map has {areas:,} areas, and with Stan the {cls.name} model takes at most "
                f"{cls.most_areas_sampled:,}; use --engine quadrature, which runs no Stan program."
            )

    @property
    def plain_name(self) -> str:
        """The plain program that defines this model."""
        return "_".join([self._plain_stem, *self.design.options])

    @property
    def _plain_stem(self) -> str:
        return self.name

    @property
    def tuned_name(self) -> str | None:
        """The file in stan/tuned/ that suits these data, if there is one."""
        return self._tuned_name if set(self.design.options) <= _TUNED_FOR else None

    @property
    def _tuned_name(self) -> str | None:
        return self.name if self.design.family == "gaussian" else None

    def describe_map(self) -> str:
        split, lines = self.design.split, [self.layout.graph.describe(self.layout.ids)]
        if split.periods:
            lines.append(split.periods.describe())
        if split.strata:
            lines.append(f"{len(split.strata)} strata: {listing(split.strata.labels)}")
        return "\n".join(lines)

    def preset_priors(self, preset: str) -> dict[str, str]:
        """Priors for this model's own parameters."""
        raise NotImplementedError

    def check_priors(self, priors: Mapping[str, Prior]) -> None:
        """Refuse any that do not suit this model."""

    def notes(self, preset: str) -> list[str]:
        """What the user should know about this model on these data."""
        if not self.design.noise_unknown:
            return []
        if self.design.periods:
            return [
                "With no --se or --moe, whatever is independent from cell to cell is taken as "
                "sampling noise (sigma_y), and smoothed away."
            ]
        return [
            "With no --se or --moe, the data cannot tell sampling noise (sigma_y) from "
            "independent area effects (sigma_mu): the priors split them, and so decide how far "
            "the estimates shrink."
        ]

    def stan_data(self, priors: Mapping[str, Prior], declared: Collection[str]) -> dict[str, Any]:
        """The data on offer. Costly items are computed only if the program declares them."""
        design = self.design
        y, se = design.direct
        data: dict[str, Any] = coefficient_prior(priors, design)
        beta_prior = data["beta_mean"], data["beta_precision"]
        data |= {
            "N": len(y),
            "P": design.X.shape[1],
            "X": design.X.to_numpy(),
            "N_observed": int(design.informed.sum()),
            "observed": np.flatnonzero(design.informed) + 1,
            "is_observed": design.informed.astype(float),
            "y": np.nan_to_num(y),
            "v": np.nan_to_num(se) ** 2,
            "noise_unknown": int(design.noise_unknown),
            "y_scale": design.scale,
            "prior_sigma_y": [1.0, 1.0, 0.0],
        }
        for name in ("sigma", "sigma_mu", "sigma_eps", "sigma_y", "kappa"):
            if name in priors:
                data[f"prior_{name}"] = [float(code) for code in priors[name].scale_code]
        if design.at_risk is None:
            data |= _standard_errors(design)
        elif not design.is_count:
            data["share"] = np.nan_to_num(design.raw / design.at_risk).clip(0, 1)
            data["effective_size"] = np.nan_to_num(design.at_risk)
        else:
            data |= count_data(design, *beta_prior)
        if design.layers or any("guess" in name for name in declared):
            data |= guesses(design, *beta_prior)
        if design.layers:
            data |= layer_data(design.layers, design.informed, data)
        return data | _additions(design)

    @property
    def can_derive_mu(self) -> bool:
        """Whether a program may leave mu to `derive`."""
        return False

    def derive(
        self, draws: Mapping[str, np.ndarray], seed: int, shift: np.ndarray | float = 0.0
    ) -> dict[str, np.ndarray]:
        """Draws that the program leaves to Python, if its responses were moved by `shift`."""
        return {}


def _standard_errors(design: Design) -> dict[str, Any]:
    se, variances = standard_errors(design), design.variances
    if variances is None:
        return {"direct_se": se}
    modelled = variances.expected > 0
    return {
        "direct_se": se,
        "reported_se": np.sqrt(variances.squares / (variances.freedom + 1)),
        "freedom": variances.freedom,
        "expected_se": np.where(modelled, np.sqrt(variances.expected), se),
        "prior_freedom": variances.prior_freedom,
    }


def _additions(design: Design) -> dict[str, Any]:
    data: dict[str, Any] = {} if design.finite_sd is None else {"finite_sd": design.finite_sd}
    if names := design.varying:
        data |= {"V": len(names), "varying": design.X.columns.get_indexer(names) + 1}
    if (noisy := design.noisy) is not None:
        names = design.noisy_names
        data |= {"M": len(names), "noisy": design.X.columns.get_indexer(names) + 1}
        data |= {f"x_{x}": getattr(noisy, x) for x in ("reported", "se", "guess", "scale")}
        data |= {"Q": noisy.basis.shape[2], "x_basis": noisy.basis.swapaxes(0, 1)}
    return data
