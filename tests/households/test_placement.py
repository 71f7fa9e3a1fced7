"""Households land where their model says, in any shape of polygon."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.spatial import KDTree

from arealstan import InputError
from arealstan.households import Attraction, place, placement, populate
from tests import dense
from tests.maps import grid

MODELS = ["uniform", "halton", "attraction"]
pytestmark = pytest.mark.filterwarnings("ignore::arealstan.DataWarning")
HOLED = shapely.box(0, 0, 400, 300).difference(shapely.Point(150, 150).buffer(80))
AWKWARD = [
    HOLED,
    shapely.box(1000, 0, 1010, 10).union(shapely.box(9000, 9000, 9030, 9030)),
    shapely.LineString([(0, 500), (3000, 3500), (6000, 500)]).buffer(0.005),
    shapely.Polygon([(500, 0), (600, 100), (600, 0), (500, 100)]),
    shapely.box(700, 0, 800, 100),
]


def utm(shapes, **columns):
    moved = gpd.GeoSeries(shapes).translate(5e5, 4e6)
    return gpd.GeoDataFrame(columns, geometry=moved, crs=32617)


def offsets(points):
    return points.get_coordinates().to_numpy() - [5e5, 4e6]


@pytest.mark.parametrize("crs", [32617, 4326, 2264])
@pytest.mark.parametrize("model", MODELS)
def test_each_polygon_holds_exactly_its_count(model, crs):
    areas = utm(AWKWARD, id=["01", "02", "03", "04", "05"], n=[300, 50, 200, 40, 0]).to_crs(crs)
    points = place(areas, "n", model=model, seed=1)
    assert list(points) == ["id", "household", "elevation", "geometry"] and points.crs == crs
    assert points["id"].value_counts().to_dict() == {"01": 300, "02": 50, "03": 200, "04": 40}
    assert points.within(areas.set_index("id").make_valid()[points["id"]], align=False).all()
    assert points.equals(place(areas, "n", model=model, seed=1))


@pytest.mark.parametrize("model", MODELS)
def test_a_map_across_the_antimeridian(model):
    shape = shapely.box(179.9, 50, 180, 50.1).union(shapely.box(-180, 50, -179.9, 50.1))
    points = place(
        gpd.GeoDataFrame({"n": [400]}, geometry=[shape], crs=4326), "n", model=model, seed=1
    )
    assert points.within(shape).all()
    assert (points.geometry.x > 0).mean() == pytest.approx(0.5, abs=0.1)


def test_uniform_means_equal_areas_of_the_earth():
    wide = gpd.GeoDataFrame({"n": [20_000]}, geometry=[shapely.box(10, 50, 12, 70)], crs=4326)
    sines = np.sin(np.radians(place(wide, "n", model="uniform", seed=1).geometry.y))
    low, high = np.sin(np.radians([50, 70]))
    assert stats.kstest(sines, stats.uniform(low, high - low).cdf).pvalue > 0.01


def test_halton_points_keep_apart():
    def closest(model):
        xy = offsets(place(utm([HOLED], n=[500]), "n", model=model, seed=1))
        return np.quantile(KDTree(xy).query(xy, 2)[0][:, 1], 0.05)

    assert closest("halton") > 2 * closest("uniform")


ROAD = shapely.LineString([(-50, 20), (300, 260), (390, 100)])
BLOCKS = [shapely.box(0, 0, 250, 300), shapely.box(250, 0, 400, 300)]


@pytest.mark.parametrize(
    ("lines", "settings"),
    [(None, {}), ([ROAD], {"offset": 30, "scale": 5, "exponent": -2}), (BLOCKS, {})],
    ids=["borders", "roads", "sub-units"],
)
def test_attraction_matches_its_intensity(lines, settings):
    model = Attraction(lines and utm(lines).to_crs(4326), **settings)
    xy = offsets(place(utm([HOLED], n=[30_000]), "n", model=model, seed=1))
    shapes = [x.boundary if x.area else x for x in lines or [HOLED]]

    def distance(places):
        return shapely.distance(shapely.points(places), shapely.union_all(shapes))

    fine = stats.qmc.Sobol(2, seed=1).random(2**17) * [400, 300]
    fine = fine[shapely.contains_xy(HOLED, *fine.T)]
    gap = np.abs(distance(fine) - settings.get("offset", 0))
    weights = (1 + gap / settings.get("scale", 16.7)) ** settings.get("exponent", -1.5)
    for feature in (distance, lambda p: p[:, 0], lambda p: p[:, 1]):
        edges = np.quantile(feature(fine), np.linspace(0, 1, 21)[1:-1])
        expected = np.bincount(np.searchsorted(edges, feature(fine)), weights)
        counts = np.bincount(np.searchsorted(edges, feature(xy)))
        assert stats.chisquare(counts, 30_000 * expected / expected.sum()).pvalue > 0.002


def test_a_distant_road_is_no_hang():
    road = utm([shapely.LineString([(90_000, 0), (90_000, 10)])])
    points = place(utm([HOLED], n=[100]), "n", model=Attraction(road, exponent=-10), seed=1)
    assert len(points) == 100


@pytest.mark.parametrize("most_pairs", [10**7, 100])
def test_elevation_counts_earlier_households_within_ten_metres(monkeypatch, most_pairs):
    monkeypatch.setattr(placement, "_MOST_PAIRS_AT_ONCE", most_pairs)
    xy = np.random.default_rng(1).uniform(0, 60, (300, 2))
    arrival = np.random.default_rng(2).permutation(300)
    expected = ((dense.distances(xy) <= 10) & (arrival < arrival[:, None])).sum(axis=1)
    np.testing.assert_array_equal(placement.earlier_neighbours(xy, arrival), expected)
    tower = place(utm([shapely.box(0, 0, 5, 5)], n=[30]), "n", seed=1)
    assert sorted(tower["elevation"]) == list(range(0, 120, 4))


def test_people_fill_their_households():
    areas = (
        grid(3, 2).assign(homes=[40, 0, 1, 7, 30, 9], people=[100, 0, 6, 7, 75, 20]).to_crs(4326)
    )
    homes = place(areas, "homes", seed=1).sample(frac=1, random_state=1)
    people = populate(homes, areas, "people", seed=1)
    assert list(people["id"].value_counts().reindex(areas["id"], fill_value=0)) == list(
        areas["people"]
    )
    assert set(people["household"]) == set(homes["household"])
    own = homes.set_index("household").loc[people["household"]]
    away = people.to_crs(32617).distance(own.to_crs(32617), align=False)
    assert stats.kstest((away / 5) ** 2, "uniform").pvalue > 0.01 and away.max() < 5.01
    assert list(own["elevation"]) == list(people["elevation"])
    for counts, message in (
        ([39, 0, 6, 7, 75, 20], "less than"),
        ([100, 3, 6, 7, 75, 20], "no household"),
    ):
        with pytest.raises(InputError, match=rf"{message}.* in 1 area \(00[12]\)"):
            populate(homes, areas.assign(people=counts), "people")


@pytest.mark.parametrize(
    ("areas", "options", "message"),
    [
        (
            utm([HOLED, shapely.Polygon([(0, 0), (1, 0), (2, 0)])], n=[1, 1]),
            {},
            r"1 area \(1\) have no area",
        ),
        (utm([HOLED], n=[2.5]), {}, "not a whole number"),
        (utm([HOLED], n=[np.nan]), {}, "'n' is missing"),
        (utm([HOLED], n=[10**9]), {}, "20,000,000 points can be placed"),
        (utm([HOLED], n=[1]), {"model": "grid"}, "no model 'grid'"),
        (utm([HOLED], n=[1]), {"seed": -1}, "seed must be"),
        (
            utm([HOLED], n=[1]),
            {"model": Attraction(utm([shapely.Point(0, 0)]))},
            "lines or polygons",
        ),
    ],
)
def test_bad_input(areas, options, message):
    with pytest.raises(InputError, match=message):
        place(areas, "n", **options)


def test_degrees_without_a_crs_stay_degrees_for_the_people():
    areas = gpd.GeoDataFrame({"id": ["a"], "n": [50]}, geometry=[shapely.box(-85, 30, -84.9, 30.1)])
    people = populate(place(areas, "n", seed=1), areas, "n", seed=1)
    assert people.crs == 4326
    assert people.within(areas.geometry[0].buffer(1e-4)).all()
