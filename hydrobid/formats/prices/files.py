"""Any number of price files of any kind, as one history."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, timedelta, tzinfo

import numpy as np

from hydrobid.errors import InputError, counted, quoted, raise_faults, suggestion, warn
from hydrobid.files import workbook
from hydrobid.files.cells import csv_bytes
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.table import parse_table
from hydrobid.files.text import FilePath, decoded, read_bytes
from hydrobid.files.times import Calendar
from hydrobid.formats.prices.areas import area_key, area_name
from hydrobid.formats.prices.entsoe_xml import xml_quotes
from hydrobid.formats.prices.nordpool_json import json_quotes
from hydrobid.formats.prices.quotes import COUPLED_AUCTION, Quotes
from hydrobid.formats.prices.tables import table_quotes
from hydrobid.horizon import midnight_s, time_label
from hydrobid.scenarios.forecast import FITTED_ORIGINS, MEMORY_DAYS
from hydrobid.scenarios.history import PriceHistory

USUAL_CURRENCY = "EUR"
GAPS_NAMED = 10
FIRST_QUARTER_HOUR_AUCTION_S = 1759269600  # delivery from 2025-10-01, Central European time


def read_price_files(
    paths: Sequence[FilePath],
    calendar: Calendar,
    area: str | None,
    currency: str | None,
    before: date | None = None,
) -> PriceHistory:
    """With `before`, only the gaps that a forecast for that day would meet are warned of."""
    series = [
        (path, quotes)
        for path in paths
        for quotes in _chosen(_file_quotes(path, calendar, area), path, area, currency)
    ]
    for what, names in (
        ("areas", {area_name(q.area) for _, q in series if q.area}),
        ("currencies", {q.currency for _, q in series if q.currency}),
    ):
        if len(names) > 1:
            problem = f"they mix the {what} {' and '.join(sorted(names))}. Give files with one."
            raise InputError.single("the set of price files", "", problem)
    zone = next((quotes.zone for _, quotes in series if quotes.zone), calendar.zone)
    history = _merged(series, zone)
    _warn_of_gaps(history, series, before)
    return history


def _file_quotes(path: FilePath, calendar: Calendar, area: str | None) -> list[Quotes]:
    content = read_bytes(path, MOST_TABLE_BYTES)
    if not content.startswith((workbook.XLSX_MARK, workbook.OLD_XLS_MARK)):
        text = decoded(content, path).lstrip()
        if text.startswith("<"):
            return xml_quotes(text, path)
        if text.startswith(("{", "[")):
            return json_quotes(text, path)
    table = parse_table(content, path)
    found = list(table_quotes(table, calendar, area))
    raise_faults(path, dict.fromkeys(table.faults))
    return found


def _chosen(
    found: list[Quotes], path: FilePath, area: str | None, currency: str | None
) -> list[Quotes]:
    areas = list(dict.fromkeys(area_name(quotes.area) for quotes in found if quotes.area))
    if area is None and len(areas) > 1:
        raise InputError.single(
            path, "", f"it has several areas. Give --area. {suggestion('', areas)}"
        )
    if area is not None and areas:
        found = [
            quotes for quotes in found if quotes.area and area_key(quotes.area) == area_key(area)
        ]
        if not found:
            problem = f"it has no area {quoted(area)}. {suggestion('', areas)}"
            raise InputError.single(path, "", problem)
    currencies = list(dict.fromkeys(quotes.currency for quotes in found if quotes.currency))
    if currencies and (currency or len(currencies) > 1):
        wanted = (currency or USUAL_CURRENCY).upper()
        if wanted not in currencies:
            remedy = f"Give --currency. {suggestion('', currencies)}"
            raise InputError.single(path, "", f"it has no prices in {quoted(wanted)}. {remedy}")
        found = [quotes for quotes in found if quotes.currency == wanted]
    found = [quotes for quotes in found if quotes.sequence == COUPLED_AUCTION]
    if all(np.isnan(quotes.prices).all() for quotes in found):
        problem = "it has no published day-ahead prices. Download it again, or check its columns."
        raise InputError.single(path, "", problem)
    return found


def _merged(series: Sequence[tuple[FilePath, Quotes]], zone: tzinfo) -> PriceHistory:
    """Series are never averaged. A period that comes twice must have the same price."""
    starts_s, ends_s, prices = (
        np.concatenate([getattr(quotes, name) for _, quotes in series])
        for name in ("starts_s", "ends_s", "prices")
    )
    source = np.repeat(np.arange(len(series)), [len(quotes.prices) for _, quotes in series])
    # Where two lengths cover the same time, the one that the auction traded then comes first.
    preference = np.where(starts_s < FIRST_QUARTER_HOUR_AUCTION_S, -1, 1) * (ends_s - starts_s)
    order = np.lexsort((preference, starts_s))
    kept: list[int] = []
    overlaps = 0
    for i in order[~np.isnan(prices[order])].tolist():
        last = kept[-1] if kept else None
        if last is None or starts_s[i] >= ends_s[last]:
            kept.append(i)
        elif (starts_s[i], ends_s[i]) != (starts_s[last], ends_s[last]):
            overlaps += 1
        elif prices[i] != prices[last]:
            other = series[source[last]][0]
            problem = f"the price is {prices[i]:g} here, but {prices[last]:g} in {other}."
            place = time_label(starts_s[i], zone)
            raise InputError.single(
                series[source[i]][0], place, f"{problem} Keep only one of them."
            )
    if overlaps:
        warn(f"{counted(overlaps, 'price')} overlap periods of another length and were left out.")
    return PriceHistory(starts_s[kept], ends_s[kept], prices[kept], zone)


def _warn_of_gaps(
    history: PriceHistory, series: Sequence[tuple[FilePath, Quotes]], before: date | None
) -> None:
    first_s = min(quotes.starts_s.min(initial=history.starts_s[0]) for _, quotes in series)
    last_s = max(quotes.ends_s.max(initial=0) for _, quotes in series)
    starts_s, ends_s = np.append(first_s, history.ends_s), np.append(history.starts_s, last_s)
    is_gap = starts_s < ends_s
    if before is not None:
        oldest = before - timedelta(FITTED_ORIGINS + MEMORY_DAYS)
        is_gap &= ends_s > midnight_s(oldest, history.zone)
        is_gap &= starts_s < midnight_s(before, history.zone)
    gaps = [history.span(starts_s[i], ends_s[i]) for i in np.flatnonzero(is_gap)]
    if gaps:
        more = f", and {len(gaps) - GAPS_NAMED} more" if len(gaps) > GAPS_NAMED else ""
        named = "; ".join(gaps[:GAPS_NAMED])
        warn(f"The prices have {counted(len(gaps), 'gap')}, left unfilled: {named}{more}.")
    if before is None:  # a forecast looks at the zeros before its own day
        history.warn_of_final_zeros()


def prices_bytes(history: PriceHistory) -> bytes:
    times = (time_label(start_s, history.zone) for start_s in history.starts_s)
    return csv_bytes(["time", "price"], zip(times, (history.prices + 0.0).tolist(), strict=True))
