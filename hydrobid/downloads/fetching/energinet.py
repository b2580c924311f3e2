"""Energinet's Energi Data Service, which needs no token."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date
from functools import partial
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import urlopen

from hydrobid.downloads.fetching.service import (
    MOST_PAGES,
    MOST_REASON_BYTES,
    MOST_REPLY_BYTES,
    Days,
    Incomplete,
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
MOST_ROWS_IN_A_DAY = 100
RATE_LIMIT_S = 60.0  # it has announced one request a minute for each dataset


class Energinet:
    name = "Energinet"
    currencies: tuple[str, ...] = ("EUR", "DKK")

    def __init__(self, area: str) -> None:
        if area_name(area) not in AREAS:
            problem = f"Energinet has no prices for {quoted(area)}. {suggestion('', AREAS)}"
            raise option_error("area", problem)
        self._area = AREAS[area_name(area)]

    def requests(self, missing: Sequence[Days]) -> Iterator[Days]:
        """One for each dataset, even if that spans days which are held."""
        for since, until in (
            (FIRST_IN_QUARTER_HOURS, date.max),
            (date.min, FIRST_IN_QUARTER_HOURS),
        ):
            if its := [days for days in missing if days[0] < until and days[1] > since]:
                yield max(its[-1][0], since), min(its[0][1], until)

    def pages(self, first: date, stop: date) -> Iterator[list[Quotes]]:
        """All rows are asked for at once. More pages follow only if it holds some back."""
        is_hourly = first < FIRST_IN_QUARTER_HOURS
        dataset, time = ("Elspotprices", "HourUTC") if is_hourly else ("DayAheadPrices", "TimeUTC")
        query = {"start": first, "end": stop, "sort": f"{time} DESC"}
        query["limit"] = MOST_ROWS_IN_A_DAY * (stop - first).days
        query["filter"] = json.dumps({"PriceArea": [self._area]})
        host = os.environ.get(ADDRESS_VARIABLE, ADDRESS).rstrip("/")
        address, count = f"{host}/dataset/{dataset}?{urlencode(query)}", 0
        before: list[object] = []
        for _ in range(MOST_PAGES):
            ask = partial(_page, f"{address}&offset={count}")
            total, page = requested(ask, self.name, RATE_LIMIT_S)
            if not page or page == before:
                break
            content = json.dumps(page).encode()
            yield table_quotes(content, self.name, Calendar(UTC), [self._area], None)
            count, before = count + len(page), page
            if count >= total:
                break
        if count < total:
            raise Incomplete(f"its pages ended after {count} of {total} rows")


def _page(address: str, timeout_s: float) -> tuple[int, list[object]]:
    try:
        with urlopen(address, timeout=timeout_s) as reply:
            data = json.loads(reply.read(MOST_REPLY_BYTES))
        return int(data.get("total", len(data["records"]))), list(data["records"])
    except HTTPError as error:
        body = b""
        with error, suppress(OSError, HTTPException):
            body = error.read(MOST_REASON_BYTES)
        raise refusal(error.code, error.headers, body.decode(errors="replace")) from None
    except TimeoutError:
        raise Unavailable("it did not answer in time") from None
    except (OSError, HTTPException):
        raise Unavailable("there was no connection to it") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError):
        raise Unavailable("its reply was not the JSON that it documents") from None
