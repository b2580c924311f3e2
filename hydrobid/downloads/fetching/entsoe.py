"""ENTSO-E's Transparency Platform, through the raw client of entsoe-py."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator, Sequence
from datetime import date, timedelta, tzinfo
from functools import partial
from importlib.util import find_spec
from math import ceil
from urllib.parse import quote_plus

import pandas as pd

from hydrobid.downloads.fetching.service import (
    MOST_PAGES,
    MOST_REASON_BYTES,
    Days,
    Incomplete,
    Unavailable,
    refusal,
    requested,
)
from hydrobid.downloads.prices.areas import OTHER_NAMES, area_name
from hydrobid.downloads.prices.entsoe_xml import xml_quotes
from hydrobid.downloads.prices.quotes import Quotes
from hydrobid.errors import option_error, quoted, suggestion
from hydrobid.horizon import midnight_s

TOKEN = "ENTSOE_API_KEY"
SERIES_IN_A_REPLY = 100
MOST_DAYS = 90  # in one request. It allows a year, but then answers slowly
CODES = {area: names[0] for area, names in OTHER_NAMES.items() if names[0].startswith("10Y")}


class Entsoe:
    name = "ENTSO-E"
    currencies: tuple[str, ...] = ("EUR",)

    def __init__(self, area: str, zone: tzinfo) -> None:
        if find_spec("entsoe") is None:
            raise option_error("fetch", 'entsoe-py is missing. Run: pip install ".[entsoe]"')
        if area_name(area) not in CODES:
            raise option_error("area", f"{quoted(area)} is not known. {suggestion(area, CODES)}")
        self._code, self._zone = CODES[area_name(area)], zone

    def requests(self, missing: Sequence[Days]) -> Iterator[Days]:
        for first, stop in missing:
            for days in range(0, (stop - first).days, MOST_DAYS):
                yield max(first, stop - timedelta(days + MOST_DAYS)), stop - timedelta(days)

    def pages(self, first: date, stop: date) -> Iterator[list[Quotes]]:
        if not (token := os.environ.get(TOKEN, "").strip()):
            raise Unavailable(f"the environment variable {TOKEN} holds no token")
        span = [
            pd.Timestamp(midnight_s(day, self._zone), unit="s", tz="UTC") for day in (first, stop)
        ]
        count, before = 0, None
        for offset in range(0, MOST_PAGES * SERIES_IN_A_REPLY, SERIES_IN_A_REPLY):
            text = _without(token, requested(partial(self._page, token, span, offset), self.name))
            if (series := text.partition("<TimeSeries>")[2]) == before:
                break
            if text:
                yield xml_quotes(text, self.name)
            if text.count("<TimeSeries>") < SERIES_IN_A_REPLY:
                return
            count, before = count + SERIES_IN_A_REPLY, series
        raise Incomplete(f"its pages ended after {count} series, with more to come")

    def _page(self, token: str, span: list[pd.Timestamp], offset: int, timeout_s: float) -> str:
        import requests
        from entsoe.entsoe import EntsoeRawClient
        from entsoe.exceptions import NoMatchingDataError

        for name in ("entsoe.entsoe", "entsoe.decorators", "urllib3.connectionpool"):
            logging.getLogger(name).addFilter(_cannot_hold_the_token)
        client = EntsoeRawClient(token, retry_count=1, retry_delay=0, timeout=ceil(timeout_s))
        try:
            text = str(client.query_day_ahead_prices(self._code, span[0], span[1], offset=offset))
            return "" if "No matching data found" in text else text
        except NoMatchingDataError:
            return ""
        except requests.Timeout:
            failure = Unavailable("it did not answer in time")
        except Exception as error:  # the client fails in many ways
            failure = Unavailable(f"the request failed ({type(error).__name__})")
            # It replaces some refusals with errors of its own.
            for cause in (error.__context__, error):
                if isinstance(cause, requests.HTTPError) and (reply := cause.response) is not None:
                    body = _without(token, reply.text)[:MOST_REASON_BYTES]
                    hint = ", so check the token" if reply.status_code in (401, 403) else ""
                    failure = refusal(reply.status_code, reply.headers, body, hint)
        raise failure  # here, so that the library's error is not even its context


def _without(token: str, text: str) -> str:
    return text.replace(token, "TOKEN").replace(quote_plus(token), "TOKEN")


def _cannot_hold_the_token(record: logging.LogRecord) -> bool:
    message = record.getMessage()
    return "securityToken" not in message and "Connection Error" not in message
