"""Comparing a program's log density with one written in the model's own parameters."""

import numpy as np
import stanli

from arealstan.programs.program import tuned_folder


def density_gaps(program, data, names, log_joint):
    """Stan's density less `log_joint` and a numerical Jacobian to `names`, at three points."""
    source = program.source.partition("generated quantities {")[0]
    if "pilot" in data:
        # The field is local to the model block, so that fits need not store it.
        blocks = ["field_effect"] + ["count_effects"] * ("hermite" in data)
        source += "generated quantities {\n"
        source += "vector[N] w = response_precision(is_observed, v, sigma_y, sigma_mu);\n"
        source += "".join((tuned_folder() / f"blocks/{name}.stan").read_text() for name in blocks)
        source += "}"
    model = stanli.Model(stan_code=source, data=data)
    size = model.n_unconstrained

    def constrain(points):
        # A step too small to move leaves the sampler reporting its starting points.
        still = model.sample(
            chains=len(points), inits=points, warmup=0, samples=1, step_size=1e-300,
            max_depth=1, adapt_engaged=False, refresh=0, parallel_chains=1,
        )  # fmt: skip
        return {name: still[name] for name in still.variables}

    def gap(point):
        steps = 1e-5 * np.eye(size)
        values = constrain(np.vstack([point, point + steps, point - steps]))
        natural = np.hstack([values[x].reshape(2 * size + 1, -1) for x in names if x in values])
        jacobian = (natural[1 : size + 1] - natural[size + 1 :]) / 2e-5
        ours = log_joint({name: x[0] for name, x in values.items()})
        return model.log_prob_grad(point)[0] - ours - np.linalg.slogdet(jacobian)[1]

    return [gap(point) for point in np.random.default_rng(1).normal(0, 0.7, (3, size))]
