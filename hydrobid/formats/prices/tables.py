"""Prices in tables: from ENTSO-E, Nord Pool, Energinet and NYISO, or with a plain time column."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np

from hydrobid.files.cells import labels
from hydrobid.files.columns import heading_key
from hydrobid.files.spellings import NAMED_CLOCKS
from hydrobid.files.table import Table
from hydrobid.files.times import Calendar
from hydrobid.formats.prices.areas import area_key, is_known
from hydrobid.formats.prices.quotes import COUPLED_AUCTION, Quotes, inferred_ends

NEW_YORK = ZoneInfo("America/New_York")
CURRENCY = re.compile(r"(EUR|DKK|NOK|SEK|GBP|PLN|CHF|USD)(?![a-z])|[$€]")
SYMBOLS = {"$": "USD", "€": "EUR"}
AREA_HEADINGS = ("area", "pricearea", "price area", "name", "zone")
PRICE_HEADING = re.compile(r"(spot|day-?ahead)? ?price ?([a-z]{3})?|lbmp")

# The headings that only one exchange uses, and the order in which that one writes dates.
DATE_ORDERS = {"mtu": "dmy", "delivery start": "dmy", "hours": "dmy", "lbmp": "mdy"}


@dataclass(frozen=True)
class _PriceColumn:
    position: int
    area: str | None
    currency: str | None


def table_quotes(table: Table, calendar: Calendar, wanted: str | None) -> Iterator[Quotes]:
    """Of an area that is not wanted only the name is given, so that its faults do not matter."""
    keys = [heading_key(heading) for heading in table.header]
    own_zone = NEW_YORK if "lbmp" in keys else None
    calendar = _calendar(table, keys, replace(calendar, zone=own_zone or calendar.zone))

    def cells_under(*headings: str) -> Sequence[str]:
        found = [labels(table.columns[keys.index(key)]) for key in headings if key in keys]
        return found[0] if found else [""] * len(table.lines)

    row_keys = list(zip(cells_under(*AREA_HEADINGS), cells_under("sequence"), strict=True))
    series = {key: i for i, key in enumerate(dict.fromkeys(row_keys))}
    series_of_row = np.array([series[key] for key in row_keys])
    stated_currency = next(filter(None, cells_under("currency")), None)
    for column in _price_columns(table, keys):
        for (row_area, sequence), i in series.items():
            area, currency = row_area or column.area, column.currency or stated_currency
            if area is not None and wanted is not None and area_key(area) != area_key(wanted):
                no_times = np.zeros(0, dtype=np.int64)
                yield Quotes(area, currency, no_times, no_times, np.zeros(0))
                continue
            part = table.rows(np.flatnonzero(series_of_row == i))
            (prices,) = part.numbers([column.position], gaps=True)
            # An empty row may stand for the hour that the clocks skip.
            times_s = part.times(calendar, excused=np.isnan(prices))
            has_time = ~np.isnan(times_s)
            starts_s, prices = times_s[has_time].astype(np.int64), prices[has_time]
            number = int(digits[0]) if (digits := re.search(r"\d+", sequence)) else COUPLED_AUCTION
            ends_s = inferred_ends(starts_s, calendar.zone)
            yield Quotes(area, currency, starts_s, ends_s, prices, number, own_zone)


def _calendar(table: Table, keys: list[str], calendar: Calendar) -> Calendar:
    named = re.search(rf"\b({'|'.join(NAMED_CLOCKS)})\b", table.time_heading.casefold())
    own_orders = [
        DATE_ORDERS[k] for k in [heading_key(table.time_heading), *keys] if k in DATE_ORDERS
    ]
    return Calendar(
        ZoneInfo(NAMED_CLOCKS[named[1]]) if named else calendar.zone,
        calendar.date_order or next(iter(own_orders), None),
    )


def _currency(text: str) -> str | None:
    found = CURRENCY.search(text)
    return found and SYMBOLS.get(found[0], found[0])


def _price_columns(table: Table, keys: list[str]) -> list[_PriceColumn]:
    in_title = _currency(table.title)
    currencies = [_currency(heading) or in_title for heading in table.header]
    plain = [
        i for i, key in enumerate(keys) if PRICE_HEADING.fullmatch(key) and not is_known(key[-3:])
    ]
    if plain:
        named = next((heading for heading in table.header if heading.startswith("BZN|")), None)
        return [_PriceColumn(i, named, currencies[i]) for i in plain]
    # Otherwise each column of numbers is an area.
    numeric = table.numeric_positions()
    names = [re.sub(r"(?i)[ _]?price[ _]?|\s*[(\[].*", "", table.header[i]) for i in numeric]
    is_nameless = len(numeric) == 1 and not is_known(names[0])
    return [
        _PriceColumn(i, None if is_nameless else name, currencies[i])
        for i, name in zip(numeric, names, strict=True)
    ]
