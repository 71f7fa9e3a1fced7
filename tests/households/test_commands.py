"""From a map to arrival times, on the command line."""

import json

import geopandas as gpd
import pytest
from scipy import sparse

from arealstan import InputError, cli
from tests.commands.running import command
from tests.maps import grid


def test_the_whole_path(tmp_path, monkeypatch):
    def call(words):
        cli.app(command(words)[3:], standalone_mode=False)

    monkeypatch.chdir(tmp_path)
    areas = grid(2, 1).assign(homes=[900, 300], people=[2500, 700]).to_crs(4326)
    areas.to_file("map.gpkg")
    for _ in range(2):
        call(
            "households map.gpkg --id id --count homes --model attraction --seed 1 --out homes.gpkg"
        )
    homes = gpd.read_file("homes.gpkg")
    assert homes.crs == 4326 and list(homes["id"].value_counts()) == [900, 300]
    call("people homes.gpkg map.gpkg --population people --seed 1 --out people.parquet")
    call("network people.parquet --seed 1 --out ties.npz")
    assert sparse.load_npz("ties.npz").shape == (3200, 3200)
    start = homes.geometry[0]
    call(f"diffuse people.parquet ties.npz --origin {start.x} {start.y} --radius 50 --out spread")
    assert (gpd.read_file("spread/arrivals.gpkg")["arrival"] > 0).mean() > 0.5
    call("pattern homes.gpkg map.gpkg --reach 60 --seed 1 --quiet --out pattern")
    assert json.loads((tmp_path / "pattern/monte_carlo_test.json").read_text())["p_value"] == 0.05

    for words, message in {
        "households map.gpkg --count homes --out map.gpkg": "would destroy other data",
        "people homes.gpkg map.gpkg --population people --out homes.gpkg": "would destroy",
        "households map.gpkg --count homes --model uniform --scale 5 --out a.gpkg": "--scale goes",
        "network map.gpkg --out b.npz": "Points are needed",
        "diffuse people.parquet map.gpkg --origin 0 0 --out c": "as a network",
    }.items():
        with pytest.raises(InputError, match=message):
            call(words)
    assert len(gpd.read_file("map.gpkg")) == 2
