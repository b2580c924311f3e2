"""Prices in tables: in a declared layout, or with a usual heading over their times."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.downloads.prices.areas import area_key, is_known
from hydrobid.downloads.prices.columns import PriceColumn, price_columns, unit_of
from hydrobid.downloads.prices.layouts import PriceLayout, how_to_declare, known_layouts
from hydrobid.downloads.prices.quotes import (
    COUPLED_AUCTION,
    PLAIN,
    PRELIMINARY,
    Quotes,
    inferred_ends,
    state_in,
)
from hydrobid.errors import InputError, listed, quoted
from hydrobid.files.cells import labels
from hydrobid.files.columns import Row, RowFilter, heading_key
from hydrobid.files.layouts.arranging import check_headings
from hydrobid.files.layouts.declaration import Layout, positions
from hydrobid.files.layouts.json_table import LIST
from hydrobid.files.layouts.periods import with_mended_offsets
from hydrobid.files.measured import UNIT_HEADINGS, without_gap_codes
from hydrobid.files.table import Table, table_in
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar, distinct
from hydrobid.files.units import DAY_AHEAD, Unit, auction_in, says_price, unit_in
from hydrobid.option_names import option

AREA_HEADINGS = ("area", "price area", "bidding zone", "name", "zone", "delivery area")
MOST_SERIES = 20_000


class _Series(NamedTuple):
    """What a row says of itself. Rows that agree on all this are one series."""

    area: str
    sequence: str
    market: str
    state: str
    unit: str
    currency: str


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
    whole = declared if declared and (declared.time or declared.date) else None
    layouts = [whole, *known_layouts()] if whole else known_layouts()
    amendment = None if whole else declared
    table = table_in(content, path, layouts, partial(_other_areas_filter, wanted), amendment)
    if table is None:
        cause = 'no header row has a column named "time" beside others'
        if whole:
            cause = f"no header row has {listed([quoted(one[0]) for one in whole.needed])}"
        elif content.lstrip()[:1] in b"[{<":
            cause = "this is not a reply of Nord Pool or of another known source"
        raise InputError.single(path, "", f"{cause}. {how_to_declare()}")
    layout = table.layout if isinstance(table.layout, PriceLayout) else PriceLayout(name=PLAIN)
    if layout is amendment and "name" not in layout.model_fields_set:
        layout = layout.model_copy(update={"name": PLAIN})
    stated = Unit()
    if declared and (amendment or layout is whole):
        stated = unit_in(declared.unit or "")
        if declared.marks != "across":
            check_headings(table, declared, ("only", "area", "market", "unit_in", "quantity"))
    series = list(_quotes(replace(table, layout=layout), layout, calendar, wanted, stated))
    table.faults[:] = dict.fromkeys(table.faults)
    table.raise_faults()
    return series


def _other_areas_filter(wanted: set[str], layout: Layout | None, header: list[str]) -> RowFilter:
    """Return a filter that keeps the wanted areas' rows, and one row to name each other area."""
    known = layout if isinstance(layout, PriceLayout) else PriceLayout()
    column = positions(header, known.area or AREA_HEADINGS)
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
                is_kept[cells[i]] = area_key(known.area_named(cells[i])) in {*wanted, ""}
                yield row

    return row_filter


def _cells_under(table: Table, *headings: str) -> Sequence[str]:
    matching = positions(table.header, headings)
    return labels(table.columns[matching[0]]) if matching else [""] * len(table.lines)


def _series_of(table: Table, layout: PriceLayout) -> tuple[list[_Series], Ints]:
    def filled(cells: Sequence[str]) -> Sequence[str]:
        first = next(filter(None, cells), "")
        return [cell or first for cell in cells] if first else cells

    areas = _cells_under(table, *(layout.area or AREA_HEADINGS))
    for heading in () if any(areas) or layout.area else ("region", LIST):
        if any(map(is_known, set(cells := _cells_under(table, heading)))):
            areas = cells
    states = _cells_under(table, "status", "state")
    meanings = {cell: state_in(cell) for cell in set(states)}
    if any(flags := _cells_under(table, "ContainsPreliminaryValues")):  # on Nord Pool's old page
        states, meanings = (
            flags,
            {cell: PRELIMINARY if cell == "True" else "" for cell in set(flags)},
        )
    described = (
        areas,
        _cells_under(table, "sequence"),
        _cells_under(table, *(layout.market or ["market"])),
        list(map(meanings.__getitem__, states)),
        filled(_cells_under(table, *(layout.unit_in or ("unit of measurement", *UNIT_HEADINGS)))),
        filled(_cells_under(table, "currency")),
    )
    series, series_of_row = distinct(list(zip(*described, strict=True)))
    if len(series) > MOST_SERIES:
        raise table.header_error(f"it has {len(series)} series. Give {option('area')}.")
    return [_Series(layout.area_named(area), *rest) for area, *rest in series], series_of_row


def _quotes(
    table: Table, layout: PriceLayout, calendar: Calendar, wanted: set[str], stated: Unit
) -> Iterator[Quotes]:
    zone = ZoneInfo(layout.market_zone) if layout.market_zone else calendar.zone
    is_nord_pools = heading_key(table.periods.heading) in ("hours", "delivery start")
    calendar = Calendar(
        zone, calendar.date_order or ("dmy" if is_nord_pools else None), calendar.first_year
    )
    for what in set(_cells_under(table, *layout.quantity)) - {""}:
        if not says_price(what):
            raise table.header_error(
                f"{quoted(what)} is not a price. Download the day-ahead prices."
            )
    all_series, series_of_row = _series_of(table, layout)
    has_areas = any(series.area for series in all_series)
    is_priced = bool(layout.unit) or any(s.currency or unit_in(s.unit).is_price for s in all_series)
    rows_of = np.split(
        np.argsort(series_of_row, kind="stable"), np.bincount(series_of_row).cumsum()[:-1]
    )
    for column in price_columns(table, layout, wanted, has_areas, is_priced):
        for series, rows in zip(all_series, rows_of, strict=True):
            area = series.area or column.area
            if area is not None and wanted and area_key(area) not in wanted:
                no_times = np.zeros(0, dtype=np.int64)
                yield Quotes(area, None, no_times, no_times, np.zeros(0))
            else:
                yield _one_series(table.rows(rows), column, series, layout, calendar, stated)


def _one_series(
    part: Table,
    column: PriceColumn,
    series: _Series,
    layout: PriceLayout,
    calendar: Calendar,
    stated: Unit,
) -> Quotes:
    heading = part.header[column.position]
    unit = unit_of(part, column, series.unit, series.currency, stated)
    unit = unit.completed(unit_in(layout.unit or ""))
    prices = part.numbers([column.position], gaps=True, is_money=True)
    (prices,) = without_gap_codes(part, [column.position], prices)
    # An empty row may stand for the hour that the clocks skip.
    times_s = with_mended_offsets(
        part, part.time_cells, part.times(calendar, excused=np.isnan(prices))
    )
    _refuse_rival_lists(part, times_s)
    has_time = ~np.isnan(times_s)
    starts_s, prices = times_s[has_time].astype(np.int64), prices[has_time]
    lengths_s = inferred_ends(starts_s, calendar.zone) - starts_s
    auction = column.other_auction or auction_in(series.market)
    if len(starts_s) and np.median(lengths_s) < 60 * layout.shortest_minutes:
        auction = f"a real-time market, with periods under {layout.shortest_minutes} minutes"
        if layout.real_time_marks_end:
            starts_s = starts_s - lengths_s
    is_converted = unit.factor not in (None, 1)
    digits = re.search(r"\d{1,9}", series.sequence)
    return Quotes(
        series.area or column.area,
        unit.currency,
        starts_s,
        starts_s + lengths_s,
        (prices * (unit.factor or 1)).round(8) if is_converted else prices,
        sequence=int(digits[0]) if digits else COUPLED_AUCTION,
        zone=calendar.zone if layout.market_zone else None,
        source=layout.name,
        converted_from=unit.text if is_converted else None,
        states_unit=unit.factor is not None,
        other_auction=auction,
        names_auction=bool(auction or DAY_AHEAD.search(f"{heading} {series.market} {part.title}")),
        state=series.state or state_in(f"{heading} {part.title}"),
        heading=heading,
    )


def _refuse_rival_lists(part: Table, times_s: Floats) -> None:
    """Lists may follow each other, as days do. Of those for the same times, one must be chosen."""
    if part.constants is None or LIST not in part.header:
        return
    names, list_of_row = distinct(_cells_under(part, LIST))
    by_list = sum(len(np.unique(times_s[list_of_row == i])) for i in range(len(names)))
    if by_list > 1.25 * len(np.unique(times_s)):
        problem = (
            f"it has several lists for the same times: {listed([quoted(name) for name in names])}."
        )
        remedy = f"Choose one in a layout, as with only: {{list: {quoted(names[0])}}}."
        raise part.header_error(f"{problem} {remedy} {how_to_declare()}")
