"""K, G and F against brute force, theory and spatstat; and the Monte Carlo test's level."""

import shutil
import subprocess
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from arealstan import DataWarning, InputError
from arealstan.households import monte_carlo_test, pattern_functions, place
from tests import dense
from tests.maps import grid
from tests.tiers import slow

pytestmark = pytest.mark.filterwarnings("ignore:The map has no CRS")
SHAPE = shapely.Polygon(
    [(0, 0), (900, 0), (900, 700), (500, 250), (300, 800), (0, 500)],
    [[(100, 100), (250, 120), (180, 300)]],
).union(shapely.box(950, 0, 1100, 200))
WINDOW = gpd.GeoSeries([SHAPE])


def scatter(count, model="uniform", seed=1):
    return place(gpd.GeoDataFrame({"n": [count]}, geometry=WINDOW), "n", model=model, seed=seed)


def test_k_weights_each_pair_by_its_circle():
    points, distances = scatter(40, "attraction"), np.array([60, 150, 333.0])
    xy = points.get_coordinates().to_numpy()
    between, expected = dense.distances(xy), np.zeros(3)
    for i, j in np.argwhere((between > 0) & (between <= 333)):
        circle = shapely.Point(xy[i]).buffer(between[i, j], quad_segs=128).boundary
        expected += (between[i, j] <= distances) * circle.length / circle.intersection(SHAPE).length
    found = pattern_functions(points, WINDOW, distances)["K"]
    np.testing.assert_allclose(found, expected * SHAPE.area / (40 * 39), rtol=1e-3)


def test_uniform_points_give_the_theoretical_curves():
    near = np.arange(1, 13.0)
    curves = pattern_functions(scatter(4000), WINDOW, [*near, 50, 100, 200])
    np.testing.assert_allclose(curves["K"][-3:], np.pi * curves["distance"][-3:] ** 2, rtol=0.025)
    expected = 1 - np.exp(-4000 / SHAPE.area * np.pi * near**2)
    for name in "GF":
        np.testing.assert_allclose(curves[name][:12], expected, atol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("tract", [3, 11, 25])
def test_real_parcels_agree_with_spatstat(validation, tmp_path, tract):
    if (
        not shutil.which("Rscript")
        or subprocess.run(
            ["Rscript", "-e", "library(spatstat.explore)"], capture_output=True
        ).returncode
    ):
        pytest.skip("R and its spatstat package are not installed")
    folder = validation / "cambridge_ma"
    window = gpd.read_file(folder / "tracts_2010.gpkg").to_crs(26986).geometry[[tract]]
    parcels = pd.read_csv(folder / "residential_parcel_points.csv")
    points = gpd.GeoSeries.from_xy(parcels["lon"], parcels["lat"], crs=4326).to_crs(26986)
    points = points[points.within(window.item())]
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(window.item())))
    corners = gpd.GeoSeries(rings).get_coordinates().rename_axis("ring")
    corners[corners.index.duplicated(keep="last")].to_csv(tmp_path / "rings.csv")
    points.get_coordinates().to_csv(tmp_path / "points.csv")
    r = np.arange(1201) / 8
    pd.DataFrame({"r": r}).to_csv(tmp_path / "r.csv")
    subprocess.run(["Rscript", Path(__file__).with_name("spatstat.R"), tmp_path], check=True)

    theirs = pd.read_csv(tmp_path / "curves.csv")[80::40]
    ours = pattern_functions(points, window, r[80::40])
    gaps = {x: np.abs(ours[x] - theirs[x].to_numpy()) for x in "KGF"}
    print(len(points), (gaps["K"] / ours["K"]).max(), gaps["G"].max(), gaps["F"].max())
    np.testing.assert_allclose(ours["K"], theirs["K"], rtol=0.01)
    assert gaps["G"].max() < 0.01 and gaps["F"].max() < 0.02


def p_value(points, model, seed, **options):
    quick = {"simulations": 19, "functions": "K", "progress": False}
    return monte_carlo_test(points, WINDOW, model, seed=seed, **quick | options).p_value


@pytest.mark.parametrize(
    ("model", "replicates"),
    [
        ("uniform", 100),
        *(slow(x, 1000) for x in ("uniform", "halton", "attraction")),
    ],
)
def test_the_test_holds_its_level(model, replicates):
    p = np.array([p_value(scatter(30, model, k), model, k + 10**6) for k in range(replicates)])
    print(model, (p <= 0.1).mean(), (p <= 0.5).mean())
    for level in (0.1, 0.5):
        error = np.sqrt(level * (1 - level) / replicates)
        assert (p <= level).mean() == pytest.approx(level, abs=3 * error)


@pytest.mark.parametrize("divisor", ["sd", "variance"])
def test_the_test_tells_the_models_apart(divisor):
    assert p_value(scatter(300, "attraction"), "uniform", 1, divisor=divisor) == 0.1
    assert p_value(scatter(300, "halton"), "uniform", 1, divisor=divisor) == 0.1


def test_points_outside_the_window_are_reported():
    points = gpd.GeoSeries.from_xy([10, 20, 5000], [10, 20, 0])
    with pytest.warns(DataWarning, match="leaves out 1 point"):
        pattern_functions(points, WINDOW)
    with pytest.raises(InputError, match="holds 1 of the 2 points"):
        pattern_functions(points[1:], WINDOW)
    with pytest.raises(InputError, match="rising"):
        pattern_functions(points[:2], WINDOW, [5, 1])


def test_simulations_keep_each_area_s_count_and_borders():
    areas = grid(3, 3).assign(n=[200, 0, 5, 30, 30, 30, 5, 0, 100])
    test = monte_carlo_test(place(areas, "n", seed=1), areas, "attraction", seed=2, progress=False)
    assert test.p_value > 0.05
    k = test.envelopes.query("function == 'K'")
    np.testing.assert_allclose(k["observed"][10:], k["mean"][10:], rtol=0.15)
