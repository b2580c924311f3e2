"""Any number of price files of any kind, as one history."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta, tzinfo

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.downloads.prices import entsoe_xml, nordpool_json
from hydrobid.downloads.prices.areas import area_key, area_name
from hydrobid.downloads.prices.choice import Wanted, chosen
from hydrobid.downloads.prices.doubts import warn_of_doubts, warn_of_states, with_auction_of_name
from hydrobid.downloads.prices.layouts import PriceLayout, how_to_declare
from hydrobid.downloads.prices.quotes import (
    COUPLED_AUCTION,
    FIRST_QUARTER_HOUR_AUCTION_S,
    PLAIN,
    Quotes,
)
from hydrobid.downloads.prices.tables import table_quotes
from hydrobid.errors import InputError, counted, warn
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.text import FilePath, decoded, read_bytes
from hydrobid.files.times import Calendar
from hydrobid.horizon import midnight_s, time_label
from hydrobid.market.currency import USUAL_CURRENCY, agreed_currency
from hydrobid.option_names import option
from hydrobid.scenarios.forecasting.outlook import HISTORY_DAYS
from hydrobid.scenarios.history import PriceOrigin, TimeSeries

Series = tuple[FilePath, Quotes]
QuotesByFile = Mapping[FilePath, list[Quotes]]
GAPS_NAMED = 10


def read_price_files(
    paths: Sequence[FilePath], calendar: Calendar, wanted: Wanted, before: date | None = None
) -> TimeSeries:
    """Read the files as one history.

    With `before`, it warns only of the gaps that a forecast for that day would meet.
    """
    series = price_series_in(paths, calendar, wanted)
    return joined_history(series, calendar, before, wanted.area)


def read_intraday_prices(
    paths: Sequence[FilePath], calendar: Calendar, wanted: Wanted, auction: str
) -> TimeSeries | None:
    """Those of one intraday auction. Files that name another of the three are passed over."""
    series: list[Series] = []
    for path in paths:
        found = file_quotes(path, calendar, [wanted.area] if wanted.area else [], None)
        found = [quotes for quotes in found if quotes.other_auction] or found
        for quotes in found:
            what = quotes.other_auction or (
                "" if quotes.source == PLAIN else "the day-ahead auction"
            )
            if what and "intraday" not in what:
                problem = f"its prices are those of {what}. Give the intraday auction's."
                raise InputError.single(path, "", problem)
        others = {"IDA1", "IDA2", "IDA3"} - {auction.upper()}
        if its := [q for q in found if (q.other_auction or "")[-4:] not in others]:
            plain = [replace(q, other_auction=None, sequence=COUPLED_AUCTION) for q in its]
            its = chosen(plain, path, wanted)
            warn_of_states(its, path, calendar.zone)
            series += [(path, quotes) for quotes in its]
    if not series:
        warn(f"None of the intraday prices are those of {auction.upper()}.")
        return None
    currency = agreed_currency({str(path): quotes.currency for path, quotes in series})
    return replace(merged(series, calendar.zone), currency=currency)


def price_series_in(
    paths: Sequence[FilePath], calendar: Calendar, wanted: Wanted, read: QuotesByFile | None = None
) -> list[Series]:
    """Return the wanted series of each file. Files that are in `read` are not read again."""
    areas = [wanted.area] if wanted.area else []
    series: list[Series] = []
    for path in paths:
        in_file = (read or {}).get(path) or file_quotes(path, calendar, areas, wanted.layout)
        its = chosen(in_file, path, wanted)
        warn_of_doubts(its, path, calendar.zone)
        series += [(path, quotes) for quotes in its]
    return series


def joined_history(
    series: Sequence[Series], calendar: Calendar, before: date | None, area: str | None = None
) -> TimeSeries:
    areas = set({area_key(q.area): area_name(q.area) for _, q in series if q.area}.values())
    currencies = {quotes.currency for _, quotes in series if quotes.currency}
    for what, names in (("areas", areas), ("currencies", currencies)):
        if len(names) > 1:
            problem = f"they mix the {what} {' and '.join(sorted(names))}. Give files with one."
            if what == "currencies":
                problem += f" Or choose the currency with {option('currency')}."
            raise InputError.single("the set of price files", "", problem)
    currency = next(iter(currencies), None)
    for path in dict.fromkeys(path for path, quotes in series if not quotes.currency):
        if currency not in (None, USUAL_CURRENCY):
            problem = (
                f"it names no currency, and other files are in {currency}. If this one is too,"
            )
            raise InputError.single(path, "", f"{problem} give {option('currency')} {currency}.")
    zone = next((quotes.zone for _, quotes in series if quotes.zone), calendar.zone)
    history = merged(series, zone)
    _warn_of_gaps(history, series, before)
    for path, quotes in series:
        if not quotes.states_unit and _look_per_kwh(quotes.prices):
            warn(
                f"The prices in {path} are so low that they may be per kWh. They were read as per "
                "MWh. If that is wrong, head their column as in price (EUR/kWh)."
            )
    origin = PriceOrigin(
        sources=tuple(dict.fromkeys(quotes.source for _, quotes in series)),
        area=next(iter(areas), area_name(area) if area else area),
        converted_from=tuple(dict.fromkeys(filter(None, (q.converted_from for _, q in series)))),
    )
    return replace(history, currency=currency, origin=origin)


def _look_per_kwh(prices: Floats) -> bool:
    known = np.abs(prices[~np.isnan(prices)])
    return len(np.unique(known)) >= 12 and bool(known.max() < 1)


def file_quotes(
    path: FilePath, calendar: Calendar, areas: Sequence[str], layout: PriceLayout | None
) -> list[Quotes]:
    content = read_bytes(path, MOST_TABLE_BYTES)
    start = content[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if start.startswith((b"<", b"{", b"[", b"```")):
        text = decoded(content, path).lstrip()
        if text.startswith("<") and entsoe_xml.MARK.search(text):
            return entsoe_xml.xml_quotes(text, path)
        if nordpool_json.MARK.search(text):
            return nordpool_json.json_quotes(text, path)
    return with_auction_of_name(table_quotes(content, path, calendar, areas, layout), path)


def merged(series: Sequence[Series], zone: tzinfo, quietly: bool = False) -> TimeSeries:
    """Join the series into one history.

    Prices are never averaged, so a period that comes twice must have the same price.
    """
    starts_s = np.concatenate([quotes.starts_s for _, quotes in series])
    ends_s = np.concatenate([quotes.ends_s for _, quotes in series])
    prices = np.concatenate([quotes.prices for _, quotes in series])
    source = np.repeat(np.arange(len(series)), [len(quotes.prices) for _, quotes in series])
    # Where two lengths cover the same time, the one that the auction traded then comes first.
    preference = np.where(starts_s < FIRST_QUARTER_HOUR_AUCTION_S, -1, 1) * (ends_s - starts_s)
    order = np.lexsort((preference, starts_s))
    order = order[~np.isnan(prices[order])]
    if (starts_s[order[1:]] >= ends_s[order[:-1]]).all():
        return TimeSeries(starts_s[order], ends_s[order], prices[order], zone)
    kept: list[int] = []
    overlaps = 0
    for i in order.tolist():
        last = kept[-1] if kept else None
        if last is None or starts_s[i] >= ends_s[last]:
            kept.append(i)
        elif (starts_s[i], ends_s[i]) != (starts_s[last], ends_s[last]):
            overlaps += 1
        elif prices[i] != prices[last]:
            other = series[source[last]][0]
            problem = f"the price is {prices[i]:g} here, but {prices[last]:g} in {other}."
            remedy = "Keep only one of them."
            if other == series[source[i]][0]:
                remedy += f" Or another column tells the rows apart. {how_to_declare()}"
            place = time_label(starts_s[i], zone)
            raise InputError.single(series[source[i]][0], place, f"{problem} {remedy}")
    if overlaps and not quietly:
        warn(f"{counted(overlaps, 'price')} overlap periods of another length and were left out.")
    return TimeSeries(starts_s[kept], ends_s[kept], prices[kept], zone)


def _warn_of_gaps(history: TimeSeries, series: Sequence[Series], before: date | None) -> None:
    first_s = min(quotes.starts_s.min(initial=history.starts_s[0]) for _, quotes in series)
    last_s = max(quotes.ends_s.max(initial=0) for _, quotes in series)
    starts_s, ends_s = np.append(first_s, history.ends_s), np.append(history.starts_s, last_s)
    is_gap = starts_s < ends_s
    if before is not None:
        oldest = before - timedelta(HISTORY_DAYS)
        is_gap &= ends_s > midnight_s(oldest, history.zone)
        is_gap &= starts_s < midnight_s(before, history.zone)
    gaps = [history.span(starts_s[i], ends_s[i]) for i in np.flatnonzero(is_gap)]
    if gaps:
        more = f", and {len(gaps) - GAPS_NAMED} more" if len(gaps) > GAPS_NAMED else ""
        named = "; ".join(gaps[:GAPS_NAMED])
        warn(f"The prices have {counted(len(gaps), 'gap')}, left unfilled: {named}{more}.")
    if before is None:  # a forecast looks at the zeros before its own day
        history.warn_of_final_zeros()
