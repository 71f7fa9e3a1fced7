"""The Census download, against a local server that gives the service's documented replies."""

import json
import logging
import threading
import traceback
import warnings
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlparse

import numpy as np
import pytest

import arealstan
from arealstan import DataWarning, DownloadError, InputError
from tests.commands.running import run
from tests.maps import grid

KEY = "a-made-up-key"
COUNTIES = ["001", "003", "005", "007"]


class Census(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        url = urlparse(self.path)
        query = {name: value for name, (value,) in parse_qs(url.query).items()}
        self.server.calls.append((url.path, query))
        names = query.get("get", "").split(",")
        if url.path.endswith("cb_2019_us_county_500k.zip"):
            self.reply(200, self.server.boundaries)
        elif url.path in self.server.files:
            self.reply(200, self.server.files[url.path])
        elif url.path == "/invalid_key.html":
            self.reply(200, b"<html>You included a key with this request, however...</html>")
        elif not url.path.startswith("/2019/acs/acs5"):
            self.reply(404, b"<html>Not found</html>")
        elif query.get("key") != KEY:
            self.reply(302, Location="/invalid_key.html")
        elif len(names) > 50:
            self.reply(400, b"error: 'get' is limited to 50 variables")
        elif "B99999_001E" in names:
            self.reply(400, f"error: unknown variable 'B99999_001E' in {self.path}".encode())
        elif query.get("in") != "state:01":
            self.reply(204)
        else:
            # The service promises no order, and none is kept between calls.
            order = np.random.default_rng(len(self.server.calls)).permutation(COUNTIES)
            rows = [[*(cell(name, code) for name in names), "01", code] for code in order]
            self.reply(200, json.dumps([[*names, "state", "county"], *rows]).encode())


def cell(name, county):
    if name == "NAME":
        return f"County {county}"
    special = {("003", "E"): "-666666666", ("003", "M"): "-222222222", ("005", "M"): "-555555555"}
    return special.get((county, name[-1]), str(1000 * int(name[-4:-1]) + int(county)))


@pytest.fixture
def census(tmp_path, monkeypatch):
    shapes = grid(2, 2).assign(GEOID=["01001", "01003", "01005", "02001"])[["GEOID", "geometry"]]
    shapes.to_crs(4269).to_file(tmp_path / "shapes.shp.zip")
    with ThreadingHTTPServer(("127.0.0.1", 0), Census) as server:
        server.calls, server.boundaries = [], (tmp_path / "shapes.shp.zip").read_bytes()
        server.files = {}
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for name in ("AREALSTAN_CENSUS_API", "AREALSTAN_CENSUS_BOUNDARIES"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("AREALSTAN_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("CENSUS_API_KEY", KEY)
        yield server
        server.shutdown()


def download(variables="B19013_001", **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        usual = {"year": 2019, "geography": "county", "state": "AL"}
        return arealstan.download_acs(variables, **usual | options)


def test_estimates_margins_and_shapes(census):
    with pytest.warns(DataWarning) as notes:
        areas = arealstan.download_acs(
            {"income": "B19013_001"}, year=2019, geography="county", state="Alabama"
        )
    assert list(areas["GEOID"]) == ["01001", "01003", "01005"]
    np.testing.assert_array_equal(areas["income"], [1001, np.nan, 1005])
    np.testing.assert_array_equal(areas["income_moe"], [1001, np.nan, 0])
    assert areas.crs == 4269
    assert any("left out: 01007" in str(note.message) for note in notes)


def test_many_variables_are_split_and_rejoined_by_id(census):
    variables = [f"B01001_{line:03}" for line in range(1, 50)] + ["S1901_C01_012", "DP03_0062"]
    table = download(variables, boundaries=False).set_index("GEOID")
    assert [table.loc["01007", f"B01001_{line:03}E"] for line in (1, 25, 49)] == [
        1007,
        25007,
        49007,
    ]
    products = [path.removeprefix("/2019/acs/acs5") for path, _ in census.calls]
    assert products == ["", "", "", "/profile", "/subject"]


@pytest.mark.parametrize(
    ("year", "file", "column"),
    [
        (2021, "/GENZ2019/shp/cb_2019_01_puma10_500k.zip", "GEOID10"),
        (2023, "/GENZ2020/shp/cb_2020_01_puma20_500k.zip", "GEOID20"),
    ],
)
def test_pumas_are_those_of_the_survey(census, tmp_path, year, file, column):
    shapes = grid(1, 2).assign(**{column: ["0100100", "0100200"]})[[column, "geometry"]]
    shapes.to_crs(4269).to_file(tmp_path / "pumas.shp.zip")
    reply = [["NAME", "B19013_001E", "B19013_001M", "state", "public use microdata area"]]
    reply += [
        ["North", "51000", "900", "01", "00100"],
        ["South", "250001", "-333333333", "01", "00200"],
    ]
    census.files[file] = (tmp_path / "pumas.shp.zip").read_bytes()
    census.files[f"/{year}/acs/acs5"] = json.dumps(reply).encode()
    areas = download({"income": "B19013_001"}, year=year, geography="puma")
    assert list(areas["GEOID"]) == ["0100100", "0100200"]
    np.testing.assert_array_equal(areas["income"], [51000, np.nan])
    assert areas.geometry.notna().all()


def test_the_cache_answers_without_server_or_key(census, tmp_path, monkeypatch):
    first = download()
    calls = len(census.calls)
    files = [file for file in (tmp_path / "cache").rglob("*") if file.is_file()]
    assert len(files) == 2
    assert not any(KEY in str(file) or KEY.encode() in file.read_bytes() for file in files)
    monkeypatch.delenv("CENSUS_API_KEY")
    assert download().equals(first)
    assert len(census.calls) == calls

    for file in files:
        file.write_bytes(b"damaged")
    assert download(key=KEY).equals(first)
    download(key=KEY, refresh=True)
    assert len(census.calls) == 3 * calls


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"key": f"not-{KEY}"}, "refused the key"),
        ({"state": "AK"}, "has no areas in"),
        ({"year": 2031}, "check the year"),
        ({"variables": "B99999_001"}, "unknown variable 'B99999_001E'"),
    ],
)
def test_refusals_are_explained_without_the_key(census, tmp_path, caplog, options, message):
    caplog.set_level(logging.DEBUG)
    with pytest.raises(DownloadError, match=message) as failure:
        download(**options)
    assert KEY not in "".join(traceback.format_exception(failure.value)) + caplog.text
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": "income"}, "not an ACS variable"),
        ({"state": "Flordia"}, "did you mean 'Florida'"),
        ({"geography": "tract", "state": None}, "needs a state"),
        ({"year": 2011}, "no county boundary file for 2011"),
    ],
)
def test_mistakes_are_caught_before_any_call(census, options, message):
    with pytest.raises(InputError, match=message):
        download(**options)
    assert not census.calls


def test_the_command_writes_a_map_that_fit_can_read(census, tmp_path):
    out = tmp_path / "alabama.gpkg"
    done = run("acs income=B19013_001 --year 2019 --geography county --state 1 --out", out)
    assert done.returncode == 0, done.stderr
    assert KEY not in done.stdout + done.stderr
    assert list(arealstan.read_areas(out)["income"].dropna()) == [1001, 1005]
