"""bym2_usual.stan in PyMC. Its ICAR distribution is avoided: it has only a soft constraint."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import ZeroSumTransform


def model(data: dict[str, Any]) -> pm.Model:
    edge, observed = data["edge"] - 1, data["observed"] - 1
    with pm.Model() as built:
        beta = pm.Normal("beta", 0, 10, shape=data["P"])
        sigma, phi = pm.HalfNormal("sigma", 1), pm.Beta("phi", 0.5, 0.5)
        u = pm.Flat("u_main", shape=data["N_main"], default_transform=ZeroSumTransform([-1]))
        if data["N_free"]:
            u = pt.concatenate([u, data["basis"] @ pm.Flat("u_free", shape=data["N_free"])])
        roughness = pt.sum((u[edge[0]] - u[edge[1]]) ** 2) + pt.sum(data["is_island"] * u**2)
        pm.Potential("icar", -0.5 * roughness)
        e = pm.Normal("e", shape=data["N"])
        effect = sigma * (pt.sqrt(phi) * data["field_scale"] * u + pt.sqrt(1 - phi) * e)
        mu = (data["X"] @ beta + effect)[observed]
        if data["family"] == 3:
            pm.Poisson("count", pt.exp(data["log_exposure"] + mu), observed=data["count"])
        else:
            noise = pm.HalfNormal("sigma_y", 1) if data["family"] == 1 else data["se"]
            pm.Normal("y", mu, noise, observed=data["y"])
    return built
