"""Trades, from tables and from Nord Pool's reply to GET /auctions/{id}/trades."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.errors import Fault, InputError, collected, listed, quoted, suggestion, warn
from hydrobid.files.cells import labels
from hydrobid.files.columns import MOST_TABLE_BYTES, Columns
from hydrobid.files.layouts.declaration import folded
from hydrobid.files.measured import megawatts, prices_per_mwh, warn_of_unread
from hydrobid.files.table import parse_table, trimmed
from hydrobid.files.text import FilePath, read_bytes
from hydrobid.files.times import Calendar
from hydrobid.formats.facts.columns import (
    column_of,
    columns_under,
    distinct_files,
    moments_s,
    other_columns,
)
from hydrobid.horizon import DAY_S, SECONDS_PER_HOUR, day_at, midnight_s
from hydrobid.market.position import DAY_AHEAD, MARKETS, Position, Trade

T = TypeVar("T")

VOLUME = (
    "volume mw",
    "volume",
    "mw",
    "quantity",
    "quantity mw",
    "volume mwh",
    "mwh",
    "volume kw",
    "volume kwh",
    "quantity mwh",
)
START, END = ("delivery start", "from"), ("delivery end", "end", "to")
MINUTES, SIDE = ("minutes", "duration min", "duration minutes"), ("side", "buy/sell", "direction")
PRICE, STATE, AREA = ("price", "price*mwh", "price *"), ("status", "state"), ("area code", "area")
ID, AUCTION = ("trade id", "id"), ("auction id",)
DEFAULT_MINUTES, MOST_MINUTES = 15, 366 * DAY_S // 60
MARKET_NAMES = {folded(name): name for name in MARKETS} | {"da": DAY_AHEAD, "spot": DAY_AHEAD}
SIGNS = {"sell": 1, "sale": 1, "sold": 1, "1": 1, "buy": -1, "purchase": -1, "bought": -1, "0": -1}
STATES = {
    **dict.fromkeys(("", "final", "completed", "executed", "confirmed", "filled"), "final"),
    **dict.fromkeys(("preliminary", "preliminaryresults"), "preliminary"),
    **dict.fromkeys(("cancelled", "canceled"), "cancelled"),
}
# Of two rows with one id, that with the later state counts.
STATE_ORDER = ("preliminary", "final", "cancelled")
NO_TRADES = re.compile(rb'(?s)\W*\[\s*\]\s*|.*"trades"\s*:\s*\[\s*\].*')


@dataclass(frozen=True)
class Desk:
    """Whose trades are wanted, where a file has those of several areas or portfolios."""

    currency: str
    is_its_area: Callable[[str], bool] | None = None
    groups: Mapping[str, str | None] = field(default_factory=dict)  # by portfolio


class Row(NamedTuple):
    trade: Trade
    id: str
    state: str


def read_trades(
    paths: Iterable[FilePath], calendar: Calendar, desk: Desk, since_s: int
) -> Position:
    """Those that are delivered from `since_s` on. A day with day-ahead rows has all of them."""
    rows, faults = list[Row](), dict[str, list[Fault]]()
    for path in distinct_files(paths):
        with collected(faults):
            rows += [r for r in _rows_in(path, calendar, desk) if r.trade.end_s > since_s]
    rows = _counted_once(rows, faults)
    if faults:
        raise InputError(faults)
    trades = tuple(row.trade for row in rows if row.state != "cancelled")
    _warn_of_doubts(rows)
    zone = calendar.zone
    days = {
        day_at(s, zone) for t in trades if t.market == DAY_AHEAD for s in (t.start_s, t.end_s - 1)
    }
    spans_s = (
        (midnight_s(day, zone), midnight_s(day + timedelta(1), zone)) for day in sorted(days)
    )
    return Position(trades, tuple(spans_s))


def _counted_once(rows: Sequence[Row], faults: dict[str, list[Fault]]) -> list[Row]:
    kept: dict[object, Row] = {}
    for i, row in enumerate(sorted(rows, key=lambda row: STATE_ORDER.index(row.state))):
        trade = row.trade
        key = (row.id, trade.market, trade.start_s) if row.id else i
        earlier = kept.get(key)
        if earlier and earlier.state == row.state and earlier.trade[:4] != trade[:4]:
            where = f"{earlier.trade.source}, {earlier.trade.place}"
            problem = f"the trade {quoted(row.id)} has other figures in {where}. Correct either."
            faults.setdefault(trade.source, []).append(Fault(trade.place, problem))
        if earlier and trade.group is None:
            row = row._replace(trade=trade._replace(group=earlier.trade.group))
        kept[key] = row
    return list(kept.values())


def _warn_of_doubts(rows: Sequence[Row]) -> None:
    for source in dict.fromkeys(row.trade.source for row in rows if row.state == "preliminary"):
        warn(f"{source} has preliminary trades, which were counted. Add the final ones.")
    first: dict[object, Row] = {}
    twice: dict[tuple[str, str], str] = {}
    for row in rows:
        earlier = first.setdefault(row.trade[:5], row)
        sources = earlier.trade.source, row.trade.source
        is_same_group = (
            None in (groups := {earlier.trade.group, row.trade.group}) or len(groups) == 1
        )
        is_alike = row.trade.volume_mw and is_same_group and not (earlier.id and row.id)
        if is_alike and len(set(sources)) > 1:
            twice.setdefault(sources, row.trade.place)
    for (one, other), place in twice.items():
        warn(
            f"{other} has trades that are just like some in {one}, first at {place}. Both were "
            "counted. If they are the same, remove one, or give them an id."
        )


def _rows_in(path: FilePath, calendar: Calendar, desk: Desk) -> Iterator[Row]:
    content = read_bytes(path, MOST_TABLE_BYTES)
    table = columns_under(content, path, VOLUME, ("market", "trade id"))
    if table is None and not NO_TRADES.fullmatch(content):
        problem = "no header row has the columns time, volume_mw, price and market, and it is not"
        raise InputError.single(path, "", f"{problem} Nord Pool's reply of trades. Correct it.")
    if table is None or not len(table.lines):
        if table is not None:
            table.raise_faults()
        return
    table, starts_s, markets = _with_times(table, content, calendar)
    ends_s = _ends_s(table, starts_s, markets, calendar)
    volumes_mw = _volumes_mw(table, (ends_s - starts_s) / SECONDS_PER_HOUR)
    prices, groups = _prices(table, markets, desk), _groups(table, desk)
    states = _chosen(table, STATE, STATES, "")
    ids = _cells(table, ID)
    table.raise_faults()
    known = VOLUME, START, END, MINUTES, SIDE, PRICE, STATE, AREA, ID, AUCTION
    others = "market", "group", "portfolio", "order id", "contract id"
    warn_of_unread(table, other_columns(table, *known, *([heading] for heading in others)))
    for row, group in groups.items():
        price = None if np.isnan(prices[row]) else float(prices[row])
        span_s, place = (int(starts_s[row]), int(ends_s[row])), table.place(row, "")[:-2]
        trade = Trade(*span_s, float(volumes_mw[row]), price, markets[row], group, str(path), place)
        yield Row(trade, ids[row], states[row])


def _cells(table: Columns, headings: Sequence[str]) -> list[str]:
    column = column_of(table, headings)
    return [""] * len(table.lines) if column is None else labels(table.columns[column])


def _chosen(
    table: Columns, headings: Sequence[str], meanings: Mapping[str, T], blank: T
) -> list[T]:
    """What each cell of a column of words means."""
    cells = _cells(table, headings)
    problems = {
        row: f"{quoted(cell)} is not understood. {suggestion(cell, filter(None, meanings))}"
        for row, cell in enumerate(cells)
        if folded(cell) not in meanings
    }
    table.report(headings[0], problems)
    return [meanings.get(folded(cell), blank) for cell in cells]


def _with_times(
    table: Columns, content: bytes, calendar: Calendar
) -> tuple[Columns, Floats, list[str]]:
    """The table, with each row's start and market."""
    if (start := column_of(table, START)) is not None:
        table = trimmed(table)[0] if len(table.lines) > 1 else table
        return table, moments_s(table, [start], calendar)[0], _markets(table)
    timed = parse_table(content, table.source)
    markets = _markets(timed)
    # Only the day-ahead rows of a group are a series, whose order tells a repeated hour apart.
    groups = np.unique(_cells(timed, ("group",)), return_inverse=True)[1]
    series = np.where(np.array(markets) == DAY_AHEAD, -1 - groups, np.arange(len(markets)))
    return timed, timed.times(calendar, series), markets


def _markets(table: Columns) -> list[str]:
    if column_of(table, ("market",)) is not None:
        cells = _cells(table, ("market",))
        unknown = {
            row: f"there is no market {quoted(cell)}. {suggestion(cell, MARKETS)}"
            for row, cell in enumerate(cells)
            if folded(cell) not in MARKET_NAMES
        }
        table.report("market", unknown)
        return [MARKET_NAMES.get(folded(cell), "") for cell in cells]
    if column_of(table, (*AUCTION, "order id", "contract id")) is None:
        raise table.header_error(f"it has no column market. Add it: {', '.join(MARKETS)}.")
    auctions = _cells(table, AUCTION)
    markets = {auction: _market_of(auction, table.source) for auction in dict.fromkeys(auctions)}
    return [markets[auction] for auction in auctions]


def _market_of(auction: str, source: FilePath) -> str:
    for name in (auction, Path(source).name):
        if intraday := re.search(r"(?i)IDA[ _-]?([123])", name):
            return f"ida{intraday[1]}"
    if not re.search(r"(?i)(?<![a-z])da(?![a-z])|day.?ahead", f"{auction} {Path(source).name}"):
        warn(
            f"The auction {quoted(auction)} in {source} was taken for the day-ahead one. If it is "
            "not, put ida1, ida2 or ida3 in the file's name."
        )
    return DAY_AHEAD


def _ends_s(table: Columns, starts_s: Floats, markets: Sequence[str], calendar: Calendar) -> Floats:
    minutes = np.full(len(starts_s), np.nan)
    if (column := column_of(table, MINUTES)) is not None:
        (minutes,) = table.numbers([column], gaps=True)
    elif (column := column_of(table, END)) is not None:
        minutes = (moments_s(table, [column], calendar)[0] - starts_s) / 60
    else:
        auction_s = np.unique(starts_s[np.array(markets) == DAY_AHEAD])
        if len(auction_s) > 1 and not (auction_s % SECONDS_PER_HOUR).any():
            warn(
                f"All day-ahead rows in {table.source} start on the hour, but each was taken to "
                f"last {DEFAULT_MINUTES} minutes. If they are hours, add a column minutes with 60."
            )
    problem = "a trade lasts from a minute to a year. Correct it."
    is_faulty = (minutes < 1) | (minutes > MOST_MINUTES)
    heading = "" if column is None else table.header[column]
    table.report(heading, dict.fromkeys(np.flatnonzero(is_faulty).tolist(), problem))
    return starts_s + 60 * np.where(np.isnan(minutes) | is_faulty, DEFAULT_MINUTES, minutes)


def _volumes_mw(table: Columns, hours: Floats) -> Floats:
    """Where a row says whether it buys or sells, its volume's sign does not count."""
    column = column_of(table, VOLUME)
    assert column is not None
    # A trade's volume is power or energy, and no volume of water.
    volumes_mw = megawatts(table, column, hours, name="volume")
    if column_of(table, SIDE) is None:
        return volumes_mw
    return np.abs(volumes_mw) * _chosen(table, SIDE, SIGNS | {"up": 1, "down": -1}, 0)


def _prices(table: Columns, markets: Sequence[str], desk: Desk) -> Floats:
    """NaN stands for the day-ahead price."""
    prices = np.full(len(markets), np.nan)
    if (column := column_of(table, PRICE)) is not None:
        prices, currencies = prices_per_mwh(table, column, desk.currency)
        prices[np.array(currencies) != desk.currency] = np.nan
    if len(rows := np.flatnonzero(np.isnan(prices) & (np.array(markets) != DAY_AHEAD))):
        warn(
            f"{table.source} has trades with no price in {desk.currency}, first at "
            f"{table.place(int(rows[0]), 'price')}. They were valued at the day-ahead price."
        )
    return prices


def _groups(table: Columns, desk: Desk) -> dict[int, str | None]:
    """For the rows that are this desk's."""
    areas, portfolios = _cells(table, AREA), _cells(table, ("portfolio",))
    group_of = {portfolio.casefold(): group for portfolio, group in desk.groups.items()}
    rows = [
        row
        for row, (area, portfolio) in enumerate(zip(areas, portfolios, strict=True))
        if not (area and desk.is_its_area and not desk.is_its_area(area))
        and not (portfolio and group_of and portfolio.casefold() not in group_of)
    ]
    if left_out := len(areas) - len(rows):
        warn(
            f"{left_out} of the trades in {table.source} are of other areas or portfolios, "
            "and were left out."
        )
    if not desk.is_its_area and len(found := {areas[row] for row in rows} - {""}) > 1:
        table.report_header(f"it has trades in {listed(sorted(found))}. Keep those of one area.")
    groups, has_several = _cells(table, ("group",)), len({portfolios[row] for row in rows}) > 1

    def group(row: int) -> str | None:
        by_name = portfolios[row] if has_several else None
        return groups[row] or group_of.get(portfolios[row].casefold(), by_name) or None

    return {row: group(row) for row in rows}
