"""Energinet's Energi Data Service, which needs no token."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from datetime import UTC, date
from functools import partial
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import urlopen

from hydrobid.downloads.fetching.service import (
    MOST_PAGES,
    MOST_REPLY_BYTES,
    Unavailable,
    refusal,
    requested,
)
from hydrobid.downloads.prices.areas import area_name
from hydrobid.downloads.prices.quotes import Quotes
from hydrobid.downloads.prices.tables import table_quotes
from hydrobid.errors import option_error, quoted, suggestion
from hydrobid.files.times import Calendar

ADDRESS = "https://api.energidataservice.dk"
ADDRESS_VARIABLE = "ENERGINET_ENDPOINT_URL"  # in the environment, it names another address
AREAS = {name: name for name in ("DK1", "DK2", "NO2", "SE3", "SE4")} | {"DE-LU": "DE"}
FIRST_IN_QUARTER_HOURS = date(2025, 10, 1)
ROWS_IN_A_PAGE = 20_000  # larger pages need fewer requests, and each takes longer


class Energinet:
    name = "Energinet"
    currencies: tuple[str, ...] = ("EUR", "DKK")
    most_days = 400  # it asks for few and large requests

    def __init__(self, area: str) -> None:
        if area_name(area) not in AREAS:
            problem = f"Energinet has no prices for {quoted(area)}. {suggestion('', AREAS)}"
            raise option_error("area", problem)
        self._area = AREAS[area_name(area)]

    def pages(self, first: date, stop: date) -> Iterator[list[Quotes]]:
        for dataset, time, start, end in (
            ("DayAheadPrices", "TimeUTC", max(first, FIRST_IN_QUARTER_HOURS), stop),
            ("Elspotprices", "HourUTC", first, min(stop, FIRST_IN_QUARTER_HOURS)),
        ):
            query = {"start": start, "end": end, "sort": f"{time} ASC", "limit": ROWS_IN_A_PAGE}
            query["filter"] = json.dumps({"PriceArea": [self._area]})
            if start < end:
                yield from self._paged(f"dataset/{dataset}?{urlencode(query)}")

    def _paged(self, path: str) -> Iterator[list[Quotes]]:
        address = os.environ.get(ADDRESS_VARIABLE, ADDRESS).rstrip("/")
        records: list[object] = []
        for _ in range(MOST_PAGES):
            total, page = requested(partial(_page, f"{address}/{path}&offset={len(records)}"))
            records += page
            if not page or len(records) >= total:
                break
        if records:
            content = json.dumps(records).encode()
            yield table_quotes(content, self.name, Calendar(UTC), [self._area], None)


def _page(address: str, timeout_s: float) -> tuple[int, list[object]]:
    try:
        with urlopen(address, timeout=timeout_s) as reply:
            data = json.loads(reply.read(MOST_REPLY_BYTES))
        return int(data.get("total", len(data["records"]))), list(data["records"])
    except HTTPError as error:
        raise refusal(error.code, error.headers.get("Retry-After")) from None
    except TimeoutError:
        raise Unavailable("it did not answer in time") from None
    except (OSError, HTTPException):
        raise Unavailable("there was no connection to it") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise Unavailable("its reply was not the JSON that it documents") from None
