"""Leroux and SAR: one effect on the borders, whose precision is a polynomial in rho."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from arealstan.areas.layout import Layout
from arealstan.errors import InputError
from arealstan.models.base import Model
from arealstan.models.border_model import require_borders
from arealstan.models.design import Design
from arealstan.models.field import Field
from arealstan.models.priors import CARBAYES_VARIANCE, Prior


class Autoregression(Model):
    presets: ClassVar[tuple[str, ...]] = ("default",)
    least_rho: ClassVar[float]
    spectrum_name: ClassVar[str]

    def __init__(self, layout: Layout, design: Design) -> None:
        super().__init__(layout, design)
        require_borders(layout, self.name)

    def precision_terms(self) -> list[sparse.sparray]:
        """What multiplies 1, rho, rho^2 and so on."""
        raise NotImplementedError

    def _symmetric_form(self) -> sparse.sparray:
        """The matrix whose eigenvalues give Stan the determinant."""
        raise NotImplementedError

    @property
    def _tuned_name(self) -> None:
        return None

    def stan_data(self, priors: Mapping[str, Prior], declared: Collection[str]) -> dict[str, Any]:
        data = super().stan_data(priors, declared) | Field(self.layout.graph, False).sparse_data()
        if self.spectrum_name in declared:
            data[self.spectrum_name] = np.linalg.eigvalsh(self._symmetric_form().toarray())
        if "laplacian" in declared:
            data["laplacian"] = self.layout.graph.laplacian.toarray()
        if "neighbour_mean" in declared:
            data["neighbour_mean"] = self._neighbour_mean.toarray()
        return data

    def _over_degree(self, power: float) -> sparse.sparray:
        return sparse.diags_array(np.maximum(self.layout.graph.degree, 1.0) ** -power)

    @property
    def _neighbour_mean(self) -> sparse.sparray:
        return self._over_degree(1) @ self.layout.graph.adjacency

    def check_priors(self, priors: Mapping[str, Prior]) -> None:
        if self.least_rho < 0 and priors["rho"].family != "normal":
            raise InputError(f"Under {self.name}, rho runs from -1 to 1; give it a normal prior.")


class Leroux(Autoregression):
    name = "leroux"
    description = "area effects with the conditional autoregression of Leroux, Lei and Breslow"
    presets = ("default", "carbayes")
    least_rho, spectrum_name = 0.0, "laplacian_spectrum"

    def preset_priors(self, preset: str) -> dict[str, str]:
        own = f"half_normal({2 * self.design.scale})"
        return {"sigma": CARBAYES_VARIANCE if preset == "carbayes" else own, "rho": "uniform"}

    def precision_terms(self) -> list[sparse.sparray]:
        identity = sparse.eye_array(self.layout.graph.size)
        return [identity, self.layout.graph.laplacian - identity]

    def _symmetric_form(self) -> sparse.sparray:
        return self.layout.graph.laplacian


class Sar(Autoregression):
    name = "sar"
    description = "area effects with a simultaneous autoregression (SAR) on the neighbours' mean"
    least_rho, spectrum_name = -1.0, "lag_spectrum"

    def preset_priors(self, preset: str) -> dict[str, str]:
        return {"sigma": f"half_normal({self.design.scale})", "rho": "normal(0, 1)"}

    def precision_terms(self) -> list[sparse.sparray]:
        W = self._neighbour_mean
        return [sparse.eye_array(W.shape[0]), -(W + W.T), W.T @ W]

    def _symmetric_form(self) -> sparse.sparray:
        return self._over_degree(0.5) @ self.layout.graph.adjacency @ self._over_degree(0.5)
