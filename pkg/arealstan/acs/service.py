"""Calls to the Census Bureau's servers, through a cache.

The key travels in the URL. So this uses urllib, which logs nothing, and no URL that
holds the key reaches a message, a traceback or the cache.
"""

import hashlib
import io
import json
import os
import re
import ssl
import urllib.error
import urllib.request
from collections.abc import Callable, Mapping, Sequence
from http import HTTPStatus
from http.client import HTTPException
from typing import TypeVar
from urllib.parse import quote_plus, urlencode

import certifi
import geopandas as gpd
import pandas as pd

from arealstan.cache import cache_folder
from arealstan.errors import DownloadError, first_line
from arealstan.files.census import with_geoid
from arealstan.files.staging import staged
from arealstan.version import __version__

API = "https://api.census.gov/data"
BOUNDARIES = "https://www2.census.gov/geo/tiger"
_KEY_ADVICE = "get one at https://api.census.gov/data/key_signup.html, and set CENSUS_API_KEY"
_TIMEOUT_SECONDS = 120
T = TypeVar("T")


def table(
    dataset: str, columns: Sequence[str], clause: Mapping[str, str], key: str, refresh: bool
) -> pd.DataFrame:
    """One call's cells, indexed by GEOID."""
    query = urlencode({"get": ",".join(columns), **clause}, safe=":*,")
    url = f"{os.environ.get('AREALSTAN_CENSUS_API', API).rstrip('/')}/{dataset}?{query}"
    what = f"{dataset} for {' in '.join(clause.values())}"

    def download() -> bytes:
        if not key:
            raise DownloadError(f"The Census API needs a key; {_KEY_ADVICE}.")
        body = _get(url, what, key)
        if body.lstrip().startswith(b"<"):
            if re.search(rb"(?i)(invalid|missing|included a|valid)\W+(<em>)?key", body):
                raise DownloadError(
                    f"The Census API refused the key; activate it, or {_KEY_ADVICE}."
                )
            raise DownloadError(f"The Census API sent a web page in place of {what}; try later.")
        return body

    def parse(body: bytes) -> pd.DataFrame:
        header, *rows = json.loads(body)
        reply = with_geoid(pd.DataFrame(rows, columns=header, dtype=object))
        return reply.set_index("GEOID")[list(columns)]

    return _cached(url, what, download, parse, refresh)


def boundaries(file: str, refresh: bool) -> gpd.GeoSeries:
    """One file's shapes, indexed by GEOID."""
    url = f"{os.environ.get('AREALSTAN_CENSUS_BOUNDARIES', BOUNDARIES).rstrip('/')}/{file}"

    def parse(body: bytes) -> gpd.GeoSeries:
        areas = gpd.read_file(io.BytesIO(body))
        return areas.set_index(areas.filter(regex=r"^GEOID\d*$").columns[0]).geometry

    return _cached(url, file, lambda: _get(url, file), parse, refresh)


def _cached(
    url: str, what: str, download: Callable[[], bytes], parse: Callable[[bytes], T], refresh: bool
) -> T:
    """Only a reply that can be read is kept; a damaged copy is fetched again."""
    file = cache_folder() / "census" / hashlib.sha256(url.encode()).hexdigest()[:24]
    if file.is_file() and not refresh:
        try:
            return parse(file.read_bytes())
        except Exception:  # each parser has exceptions of its own
            file.unlink()
    body = download()
    try:
        parsed = parse(body)
    except Exception:
        raise DownloadError(f"The Census server's reply for {what} cannot be read.") from None
    with staged(file.parent) as scratch:
        (scratch / file.name).write_bytes(body)
    return parsed


def _get(url: str, what: str, key: str = "") -> bytes:
    request = urllib.request.Request(
        url + (f"&key={quote_plus(key)}" if key else ""),
        headers={"User-Agent": f"arealstan/{__version__}"},
    )
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())  # some Pythons come with no certificates
    try:
        with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS, context=context) as reply:
            if reply.status != HTTPStatus.NO_CONTENT:
                return bytes(reply.read())
            failure = f"The Census API has no areas in {what}; check the codes and the survey."
    except urllib.error.HTTPError as error:
        complaint = " ".join(error.read().decode(errors="replace").split())
        if error.code == HTTPStatus.NOT_FOUND:
            failure = f"The Census server does not have {what}; check the year."
        elif complaint.startswith("error:"):
            failure = f"The Census API refused {what} ({complaint})."
        else:
            failure = f"The Census server answered {what} with status {error.code}; try later."
    except (OSError, HTTPException, ValueError) as error:
        failure = f"Could not download {what} from the Census server: {first_line(error)}."
    # Raised out here, so that the original error and its URL are not attached.
    for secret in (key, quote_plus(key)) if key else ():
        failure = failure.replace(secret, "KEY")
    raise DownloadError(failure)
