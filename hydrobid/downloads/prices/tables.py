"""Prices in tables: in a declared layout, or with a usual heading over their times."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

from hydrobid.downloads.prices.areas import area_in, area_key, is_known
from hydrobid.downloads.prices.layouts import PriceLayout, how_to_declare, known_layouts
from hydrobid.downloads.prices.quotes import COUPLED_AUCTION, Quotes, inferred_ends
from hydrobid.errors import InputError, listed, quoted, suggestion
from hydrobid.files.cells import labels
from hydrobid.files.columns import Row, RowFilter, heading_key
from hydrobid.files.layouts.declaration import Layout, positions
from hydrobid.files.numbers import money_signs
from hydrobid.files.table import Table, table_in
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar, distinct
from hydrobid.files.units import Unit, auction_in, unit_in

AREA_HEADINGS = ("area", "price area", "bidding zone", "name", "zone")
PRICE_HEADING = re.compile(
    r"(spot|day[- ]?ahead)? ?(price|pris|auction)( ?[a-z]{3})?( (per )?[km]wh)?|lbmp"
)
SHORTEST_AUCTION_S = 900


@dataclass(frozen=True)
class _PriceColumn:
    position: int
    area: str | None
    unit: Unit
    other_auction: str | None


def table_quotes(
    content: bytes,
    path: FilePath,
    calendar: Calendar,
    areas: Collection[str],
    declared: PriceLayout | None,
) -> list[Quotes]:
    """Read a table's price series.

    `declared` is the user's layout, if there is one. An area that is not wanted gives an empty
    series with its name, so its faults do not matter.
    """
    wanted = set(map(area_key, areas))
    declares_times = bool(declared and (declared.time or declared.date))
    layouts = [declared, *known_layouts()] if declared and declares_times else known_layouts()
    table = table_in(content, path, layouts, partial(_other_areas_filter, wanted))
    if table is None:
        known = "this is not a reply of Nord Pool or of another known source"
        lacking = 'no header row has a column named "time" beside others'
        if declared and declares_times:
            lacking = f"no header row has {listed([quoted(one[0]) for one in declared.needed])}"
        cause = known if content.lstrip()[:1] in b"[{" and not declares_times else lacking
        raise InputError.single(path, "", f"{cause}. {how_to_declare()}")
    layout = table.layout if isinstance(table.layout, PriceLayout) else PriceLayout(name="a table")
    if declared and not declares_times:
        layout = layout.model_copy(
            update={key: getattr(declared, key) for key in declared.model_fields_set}
        )
    stated = Unit()
    if declared and declared.unit and (layout is declared or not declares_times):
        stated = unit_in(declared.unit)
    series = list(_quotes(replace(table, layout=layout), layout, calendar, wanted, stated))
    table.faults[:] = dict.fromkeys(table.faults)
    table.raise_faults()
    return series


def _other_areas_filter(wanted: set[str], layout: Layout | None, header: list[str]) -> RowFilter:
    """Return a filter that keeps the wanted areas' rows, and one row to name each other area."""
    column = positions(header, getattr(layout, "area", None) or AREA_HEADINGS)
    if not (wanted and column):
        return iter

    def row_filter(rows: Iterable[Row]) -> Iterator[Row]:
        is_kept: dict[str, bool] = {}
        i = column[0]
        for row in rows:
            cells = row[1]
            if len(cells) <= i or is_kept.get(cells[i]):
                yield row
            elif cells[i] not in is_kept:
                is_kept[cells[i]] = area_key(cells[i]) in {*wanted, ""}
                yield row

    return row_filter


def _quotes(
    table: Table, layout: PriceLayout, calendar: Calendar, wanted: set[str], stated: Unit
) -> Iterator[Quotes]:
    market_zone = ZoneInfo(layout.market_zone) if layout.market_zone else None
    calendar = _calendar(table, replace(calendar, zone=market_zone or calendar.zone))

    def cells_under(*headings: str) -> Sequence[str]:
        matching = positions(table.header, headings)
        return labels(table.columns[matching[0]]) if matching else [""] * len(table.lines)

    def filled(cells: Sequence[str]) -> Sequence[str]:
        first = next(filter(None, cells), "")
        return [cell or first for cell in cells] if first else cells

    described = (
        cells_under(*(layout.area or AREA_HEADINGS)),
        cells_under("sequence"),
        cells_under(*(layout.market or ["market"])),
        filled(cells_under("unit")),
        filled(cells_under("currency")),
    )
    series, series_of_row = distinct(list(zip(*described, strict=True)))
    for column in _price_columns(table, layout):
        for i, (row_area, sequence, market, unit_text, currency) in enumerate(series):
            area = row_area or column.area
            if area is not None and wanted and area_key(area) not in wanted:
                no_times = np.zeros(0, dtype=np.int64)
                yield Quotes(area, None, no_times, no_times, np.zeros(0))
                continue
            part = table.rows(np.flatnonzero(series_of_row == i))
            unit = _unit(part, column, unit_text, currency, stated)
            unit = unit.completed(unit_in(layout.unit or ""))
            (prices,) = part.numbers([column.position], gaps=True, is_money=True)
            # An empty row may stand for the hour that the clocks skip.
            times_s = part.times(calendar, excused=np.isnan(prices))
            has_time = ~np.isnan(times_s)
            starts_s, prices = times_s[has_time].astype(np.int64), prices[has_time]
            lengths_s = inferred_ends(starts_s, calendar.zone) - starts_s
            auction = column.other_auction or auction_in(market)
            if len(starts_s) and np.median(lengths_s) < SHORTEST_AUCTION_S:
                auction = "a real-time market, with periods under a quarter-hour"
                if layout.real_time_marks_end:
                    starts_s = starts_s - lengths_s
            is_converted = unit.factor not in (None, 1)
            digits = re.search(r"\d+", sequence)
            yield Quotes(
                area,
                unit.currency,
                starts_s,
                starts_s + lengths_s,
                (prices * (unit.factor or 1)).round(8) if is_converted else prices,
                sequence=int(digits[0]) if digits else COUPLED_AUCTION,
                zone=market_zone,
                source=layout.name,
                converted_from=unit.text if is_converted else None,
                states_unit=unit.factor is not None,
                other_auction=auction,
            )


def _calendar(table: Table, calendar: Calendar) -> Calendar:
    heading = table.periods.heading
    if heading_key(heading) in ("hours", "delivery start"):  # as only Nord Pool has them
        calendar = replace(calendar, date_order=calendar.date_order or "dmy")
    return calendar


def _unit(part: Table, column: _PriceColumn, unit_text: str, currency: str, stated: Unit) -> Unit:
    """Work out the unit of a column's prices. What the rows say comes before the heading."""
    heading, in_row = part.header[column.position], unit_in(unit_text)
    if in_row.other_quantity:
        raise _no_price(part, heading, in_row)
    signs = {unit_in(sign).currency for sign in money_signs(part.columns[column.position])}
    if len(signs) > 1:
        problem = (
            f"{quoted(heading)} has more than one currency: {listed(sorted(map(str, signs)))}."
        )
        raise part.header_error(f"{problem} Convert them to one.")
    named = unit_in(currency).currency or currency.upper() or next(iter(signs), None)
    unit = Unit(named).completed(in_row).completed(column.unit)
    currencies = {unit.currency, stated.currency} - {None, "kr"}
    if len(currencies) > 1 or len({unit.factor, stated.factor} - {None}) > 1:
        said = unit.text if unit.factor else unit.currency
        problem = f"it says that {quoted(heading)} is in {said}, and your layout says otherwise."
        raise part.header_error(f"{problem} Correct either.")
    return stated.completed(unit) if unit.currency == "kr" else unit.completed(stated)


def _no_price(table: Table, heading: str, unit: Unit) -> InputError:
    problem = f"{quoted(heading)} holds {unit.other_quantity}, and not a price for energy."
    return table.header_error(f"{problem} Download the day-ahead prices. {how_to_declare()}")


def _price_columns(table: Table, layout: PriceLayout) -> list[_PriceColumn]:
    texts = [f"{name} {unit}".strip() for name, unit in zip(table.header, table.units, strict=True)]
    units = list(map(unit_in, texts))
    title_unit = unit_in(table.title)
    in_title = title_unit if title_unit.is_price else Unit()
    named = next((heading for heading in table.header if heading.startswith("BZN|")), None)

    def column(i: int, area: str | None) -> _PriceColumn:
        auction = auction_in(texts[i]) or auction_in(table.title)
        return _PriceColumn(i, area, units[i].completed(in_title), auction)

    keys = list(map(heading_key, table.header))
    plain = [i for i, k in enumerate(keys) if PRICE_HEADING.fullmatch(k) and not is_known(k[-3:])]
    if layout.price:
        plain = positions(table.header, layout.price)
        if not plain:
            problem = f"there is no column {quoted(layout.price[0])}."
            raise table.header_error(f"{problem} {suggestion(layout.price[0], table.header)}")
    else:
        plain = [i for i in plain if not units[i].other_quantity]
    if plain:
        return [column(i, named or area_in(texts[i]) or area_in(table.title)) for i in plain]
    # Otherwise each column of numbers is an area.
    numeric = table.numeric_positions()
    prices = [i for i in numeric if not units[i].other_quantity]
    if numeric and not prices:
        raise _no_price(table, table.header[numeric[0]], units[numeric[0]])
    if numeric and title_unit.other_quantity and not any(unit.is_price for unit in units):
        raise _no_price(table, table.title, title_unit)
    names = [_area_of(table.header[i]) for i in prices]
    if len(prices) == 1 and not is_known(names[0]):
        return [column(prices[0], named or area_in(texts[prices[0]]) or area_in(table.title))]
    return [column(i, name) for i, name in zip(prices, names, strict=True)]


def _area_of(heading: str) -> str:
    name = re.sub(r"(?i)[ _]?price[ _]?|\s*[(\[].*", "", heading)
    first = re.split(r"[ _]", name)[0]  # as in NO2_EUR
    return first if is_known(first) and unit_in(name).is_price and len(first) > 1 else name
