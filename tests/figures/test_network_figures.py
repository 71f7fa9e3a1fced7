"""The network figures, from tables alone, at sizes that no quick fit reaches."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

from arealstan.areas.join import join
from arealstan.areas.mapping import build_layout
from arealstan.figures import network
from tests.maps import grid

AREAS = 900


@pytest.fixture(scope="module")
def layout():
    return build_layout(join(grid(30, 30)), None, "queen", None)


@pytest.fixture(autouse=True)
def _closed():
    yield
    plt.close("all")


def made_up(layout, **tables):
    return SimpleNamespace(
        run=SimpleNamespace(fixed_positions=False),
        layout=layout,
        design=SimpleNamespace(latest=slice(None), periods=None, parts=()),
        scale=SimpleNamespace(legend="y"),
        shown=lambda _: np.arange(AREAS, dtype=float),
        **{name: lambda *_, table=table: table for name, table in tables.items()},
    )


def links(layout, others):
    ids = np.array(layout.ids)
    columns = {"id": ids, "neighbour": ids[others], "probability": 0.5, "shares_border": False}
    return pd.DataFrame(columns)


def lines_drawn(figure):
    return sum(len(lines.get_segments()) for lines in figure.axes[0].collections[1:])


def test_short_links_are_all_drawn_once(layout):
    mutual = links(layout, np.arange(AREAS) ^ 1)
    assert lines_drawn(network.neighbours(made_up(layout, neighbours=mutual))) == AREAS / 2


def test_a_tangle_of_long_links_is_thinned_and_says_so(layout):
    tangle = links(layout, np.random.default_rng(0).permutation(AREAS))
    figure = network.neighbours(made_up(layout, neighbours=tangle))
    assert 100 < lines_drawn(figure) <= AREAS / 2
    assert "a random one area in" in figure.get_suptitle()


@pytest.mark.parametrize(("spread", "label"), [(1, "Second latent axis"), (0, "Estimated y")])
def test_fixed_positions_take_one_panel(layout, spread, label):
    z = np.linspace(-1, 1, AREAS)
    table = layout.frame(pd.DataFrame({"z1": z, "z2": spread * z**2, "z3": 0.0, "scatter": 0.0}))
    figure = network.latent_space(made_up(layout, latent_positions=table))
    panel, _colour_bar = figure.axes
    assert panel.get_ylabel() == label and len(panel.collections[0].get_offsets()) == AREAS
    assert figure.get_suptitle().endswith("2 of its 3 axes")


@pytest.mark.parametrize("weak", [0, 5])
def test_only_weak_borders_are_drawn(layout, weak):
    called = np.arange(len(layout.graph.edges)) < weak
    table = pd.DataFrame({"boundary": called, "boundary_probability": called * 1.0})
    assert lines_drawn(network.borders(made_up(layout, borders=table))) == weak
