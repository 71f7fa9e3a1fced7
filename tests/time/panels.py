"""Made-up panels, and their posteriors by dense algebra."""

import numpy as np
import pandas as pd

from tests import dense
from tests.maps import quiet_fit


def time_correlation(times, lasting, rho, length=1):
    """For whole years, a step apart at the median. Each period is the mean of `length` years."""
    years = np.subtract.outer(times, np.arange(length))
    return lasting + (1 - lasting) * (rho ** np.abs(np.subtract.outer(years, years))).mean((1, 3))


def error_correlation(times, length=1):
    years = np.subtract.outer(times, np.arange(length))
    return np.equal.outer(years, years).sum((1, 3)) / length


def panel(areas, times, seed=0, lasting=0.5, rho=0.7, sigma=0.6, length=1, se=(0.1, 0.5)):
    """A long table, with the `truth`, from a BYM2 field."""
    rng, shape = np.random.default_rng(seed), (len(times), len(areas))
    space = 0.8 * dense.bym2_covariance(dense.queen_matrix(areas)) + 0.2 * np.eye(len(areas))
    effect = dense.root(time_correlation(times, lasting, rho, length)) @ rng.normal(size=shape)
    trend = 0.1 * np.subtract(times, times[0]) + rng.normal(0, 0.1, len(times)).cumsum()
    truth = 1 + 0.5 * areas["x"].to_numpy() + trend[:, None] + sigma * effect @ dense.root(space)
    errors = rng.uniform(*se, len(areas)) * rng.uniform(0.7, 1.4, shape)
    noise = errors * (dense.root(error_correlation(times, length)) @ rng.normal(size=shape))
    columns = {
        "truth": truth,
        "v": truth + noise,
        "v_se": errors,
        "n": rng.poisson(2 * np.exp(truth)),
    }
    keys = {"id": np.tile(areas["id"], len(times)), "year": np.repeat(times, len(areas))}
    return pd.DataFrame(keys | {name: x.ravel() for name, x in columns.items()}).assign(size=2)


def panel_fit(areas, table, formula="v ~ x", **options):
    usual = {"time": "year", "se": "v_se", "model": "bym2", "engine": "quadrature", "cores": 1}
    return quiet_fit(formula, areas, data=table, **usual | {"warmup": 500} | options)
