"""Which columns of a table are prices, of which area, and in which unit."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

from hydrobid.downloads.prices.areas import area_in, area_key, is_known
from hydrobid.downloads.prices.layouts import PriceLayout, how_to_declare
from hydrobid.errors import InputError, listed, quoted, suggestion
from hydrobid.files.columns import heading_key
from hydrobid.files.layouts.arranging import VALUE
from hydrobid.files.layouts.declaration import positions
from hydrobid.files.measured import heading_of, no_price, warn_of_unread
from hydrobid.files.numbers import money_signs
from hydrobid.files.quantities import ENERGY, measure_of
from hydrobid.files.table import Table
from hydrobid.files.units import CROWNS, Unit, auction_in, says_price, unit_in

PRICE_HEADING = re.compile(
    r"(spot|day[- ]?ahead)? ?(price|pris|auction)( ?[a-z]{3})?( (per )?[km]wh)?|lbmp"
)
# Over a table's only column, these say nothing against a price.
NEUTRAL_HEADING = re.compile(r"value|verdi|värde|wert|0|forecast|prognos[e]?|median|mean|sys(tem)?")
# Columns of numbers that describe a row, and are no series.
DESCRIBING = re.compile(
    r"(?i)sequence|hour|period|minutes|year|month|day|week(day)?|index|#"
    r"|(.*[ _])?(id|end|to)|end[ _].*"
)


@dataclass(frozen=True)
class PriceColumn:
    position: int
    area: str | None
    unit: Unit
    other_auction: str | None


def price_columns(
    table: Table, layout: PriceLayout, wanted: Collection[str], has_row_areas: bool, is_priced: bool
) -> list[PriceColumn]:
    """Find the prices. `is_priced` says that a layout or the rows give them a price's unit."""
    texts = [f"{name} {unit}".strip() for name, unit in zip(table.header, table.units, strict=True)]
    units = [unit_in(heading_of(table, i)) for i in range(len(texts))]
    title_unit = unit_in(table.title)
    in_title = title_unit if title_unit.is_price else Unit()
    named = next((heading for heading in table.header if heading.startswith("BZN|")), None)

    def column(i: int, area: str | None = None) -> PriceColumn:
        auction = auction_in(texts[i]) or auction_in(table.title) or layout.auction
        area = area or named or area_in(texts[i]) or area_in(table.title)
        return PriceColumn(i, area, units[i].completed(in_title), auction)

    if layout.price:
        if not (declared := positions(table.header, layout.price)):
            problem = f"there is no column {quoted(layout.price[0])}."
            raise table.header_error(f"{problem} {suggestion(layout.price[0], table.header)}")
        for i in declared:
            if units[i].other_quantity and not layout.unit:
                raise _no_price(table, texts[i], units[i])
        return list(map(column, declared))
    numeric = [i for i in table.numeric_positions() if not DESCRIBING.fullmatch(table.header[i])]
    plain = [
        i
        for i, key in enumerate(map(heading_key, table.header))
        if PRICE_HEADING.fullmatch(key)
        and not (is_known(key[-3:]) or units[i].other_quantity)
        and table.header[i] not in (table.constants or ())
    ]
    if plain:
        _warn_of_unread(
            table, layout, [i for i in numeric if i not in plain and not auction_in(texts[i])]
        )
        return list(map(column, plain))

    # Otherwise each column of numbers is an area, unless it says that it is something else.
    names = {i: _area_of(table.header[i]) for i in numeric if not units[i].other_quantity}
    sure = [
        i
        for i, name in names.items()
        if is_known(name) or says_price(texts[i]) or money_signs(table.columns[i][:1])
    ]
    others = [i for i in numeric if i not in names]
    # Beside prices for something else, such as reserves, unlabelled columns are their volumes.
    priced_otherwise = [i for i in others if "/" in str(units[i].other_quantity)]
    if (others and not names) or (priced_otherwise and not sure):
        first = (priced_otherwise or others)[0]
        raise _no_price(table, heading_of(table, first), units[first])
    if numeric and title_unit.other_quantity and not any(unit.is_price for unit in units):
        raise _no_price(table, table.title, title_unit)
    if sure and (has_row_areas or table.constants is not None):
        names = {i: names[i] for i in sure}
    if not (sure or is_priced or says_price(table.title)):
        _refuse_unknown(table, names, wanted, has_row_areas)
    _warn_of_unread(table, layout, [i for i in numeric if i not in names])
    if has_row_areas or (len(names) == 1 and not is_known(*names.values())):
        return list(map(column, names))
    return [column(i, name) for i, name in names.items()]


def _refuse_unknown(
    table: Table, names: dict[int, str], wanted: Collection[str], has_row_areas: bool
) -> None:
    """Where nothing says that a column holds prices, the user must, as by naming it as the area."""
    is_table = table.constants is None
    if not names or any(area_key(name) in wanted for name in names.values()):
        return
    if is_table and len(names) > 1 and not has_row_areas:
        return  # the choice of an area is asked for later
    (first, *more) = (table.header[i] for i in names)
    if not (
        first == VALUE or (is_table and not more and NEUTRAL_HEADING.fullmatch(heading_key(first)))
    ):
        headings = listed([quoted(heading) for heading in (first, *more)], " or ")
        problem = f"nothing says that {headings} holds prices. If it does, head it price."
        raise table.header_error(f"{problem} {how_to_declare()}")


def _warn_of_unread(table: Table, layout: PriceLayout, columns: list[int]) -> None:
    """A known layout accounts for all its columns, and so does a user's."""
    if not (layout.time or layout.date):
        warn_of_unread(table, columns, "prices")


def unit_of(part: Table, column: PriceColumn, unit_text: str, currency: str, stated: Unit) -> Unit:
    """Work out the unit of a column's prices. What the rows say comes before the heading."""
    heading, in_row = heading_of(part, column.position), unit_in(unit_text)
    measure = measure_of(unit_text)
    priced = stated.completed(column.unit)
    is_energy = measure is not None and measure.quantity == ENERGY
    if is_energy and priced.factor and priced.text.casefold().endswith(unit_text.casefold()):
        in_row = Unit()  # beside a price, kWh alone says what that is for
    if in_row.other_quantity:
        raise _no_price(part, heading, in_row)
    if unit_text and measure and in_row == Unit() and not is_energy:
        in_row = Unit(unknown=unit_text)
    for said in (in_row, column.unit):
        if said.unknown and not stated.is_price:
            raise part.header_error(f"{no_price(heading, said)} {how_to_declare()}")
    signs = {unit_in(sign).currency for sign in money_signs(part.columns[column.position])}
    if len(signs) > 1:
        problem = (
            f"{quoted(heading)} has more than one currency: {listed(sorted(map(str, signs)))}."
        )
        raise part.header_error(f"{problem} Convert them to one.")
    named = unit_in(currency).currency or currency.upper() or next(iter(signs), None)
    unit = Unit(named).completed(in_row).completed(column.unit)
    currencies = {unit.currency, stated.currency} - {None, CROWNS}
    if len(currencies) > 1 or len({unit.factor, stated.factor} - {None}) > 1:
        said_here = unit.text if unit.factor else unit.currency
        problem = (
            f"it says that {quoted(heading)} is in {said_here}, and your layout says otherwise."
        )
        raise part.header_error(f"{problem} Correct either.")
    return stated.completed(unit) if unit.currency == CROWNS else unit.completed(stated)


def _no_price(table: Table, heading: str, unit: Unit) -> InputError:
    source = f" It is from {auction}." if (auction := auction_in(heading)) else ""
    remedy = f"Download the day-ahead prices. {how_to_declare()}"
    return table.header_error(f"{no_price(heading, unit)}{source} {remedy}")


def _area_of(heading: str) -> str:
    name = re.sub(r"(?i)[ _]?price[ _]?", "", re.split(r"[(\[]", heading)[0].rstrip())
    first = re.split(r"[ _]", name)[0]  # as in NO2_EUR
    return first if is_known(first) and unit_in(name).is_price and len(first) > 1 else name
