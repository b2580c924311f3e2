"""The one place that turns a column into the quantity that its reader wants.

A known unit is converted, and any other is refused. A code for a missing value is a gap.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.errors import counted, listed, quoted, warn
from hydrobid.files.cells import labels
from hydrobid.files.columns import Columns
from hydrobid.files.numbers import money_signs
from hydrobid.files.quantities import (
    ENERGY,
    FLOW,
    POWER,
    SHARE,
    UNKNOWN,
    Measure,
    measure_in_title,
    measure_of,
    quantity_named,
    split_heading,
)
from hydrobid.files.table import Table
from hydrobid.files.times import distinct
from hydrobid.files.units import CROWNS, Unit, unit_in

REMEDIES = {
    FLOW: "Give the discharge, in a unit such as m3/s, l/s, Mm3/day or cfs.",
    POWER: "Give MW, kW or GW.",
    ENERGY: "Give MWh, kWh or GWh.",
}
UNIT_HEADINGS = ("unit", "units", "unit of measurement", "uom", "enhet", "einheit", "unité")
UNIT_HEADING = re.compile(
    r"(?i)(units?([ _]?(name|code|symbol|of[ _]?measure(ment)?))?|uom|enhet|einheit|unité)$"
)
UNIT_IN_CELL = re.compile(r"(?i)(?<=[\d ])[kmg]wh?$")
STATED_GAP = re.compile(
    r"(?i)(?:missing|no[ _]?data|fill[ _]?value|fehlwert|lücke|mangle|sakna)[^\d-]{0,40}"
    r"(-\d+(?:[.,]\d+)?|9{3,}(?:[.,]\d+)?)(?![\d-])"
)
GAP_CODES = (-9999, -99_999, -999_999, -9_999_999, -9999.9, -9999.99, -99_999.9, -32_768, 999_999)
# A price or a power can take these values, and a river cannot.
FLOW_GAP_CODES = (-99, -99.9, -99.99, -777, -888, -999, -999.9, -999.99, -7777, -8888, 99_999)
OWN_CROWNS = ("NOK", "SEK", "DKK")


def unit_below(table: Columns, column: int) -> str:
    return table.units[column].strip("()[]- ") if isinstance(table, Table) else ""


def heading_of(table: Columns, column: int) -> str:
    """A column's heading, with the unit that stands below it."""
    unit = unit_below(table, column)
    return f"{table.header[column]} ({unit})" if unit else table.header[column]


def stated_measure(table: Columns, column: int, name: str | None = None) -> Measure | None:
    """Return what the cells, the heading or the title say that a column holds, if anything.

    `name` is the asset that the heading names. It says nothing of the quantity.
    """
    if table.columns[column] and table.columns[column][0].rstrip().endswith("%"):
        return Measure(SHARE)  # the cells are read as fractions
    heading, below = table.header[column], unit_below(table, column)
    if name is not None and heading.casefold().endswith(name.casefold()):
        measure = measure_of(below)
    else:
        measure = split_heading(heading, below)[1]
    if measure is None and name is None:
        measure = quantity_named(heading)
    if measure is None:
        measure = measure_in_title(table.title)
        # A title about the assets may mention anything, so only a unit counts there.
        if name is not None and measure == quantity_named(table.title):
            return None
    return measure


def size_as(
    quantity: str,
    measure: Measure | None,
    hours: Floats | None = None,
    capacity_mw: float | None = None,
) -> Floats | float | None:
    """Return the factor to m3/s, MW or MWh, or None if the measure is of something else."""
    if measure is None:
        return 1
    if measure.quantity == quantity:
        return measure.size
    if quantity == POWER and measure.quantity == ENERGY and hours is not None:
        return measure.size / hours
    if quantity == POWER and measure.quantity == SHARE and capacity_mw is not None:
        return measure.size * capacity_mw
    return None


def not_a(quantity: str, heading: str, measure: Measure) -> str:
    """The cause and the remedy, for a column of another quantity."""
    cause = "has" if measure.quantity == UNKNOWN else f"is not {quantity}, but"
    return f"{quoted(heading)} {cause} {measure.quantity}. {REMEDIES[quantity]}"


def megawatts(
    table: Columns,
    column: int,
    hours: Floats | None = None,
    *,
    gaps: bool = False,
    name: str | None = None,
    capacity_mw: float | None = None,
) -> Floats:
    """A column in MW. Energy needs each row's hours, and a share needs the capacity."""
    cells = [cell.strip() for cell in table.columns[column]]
    in_cells = [found[0] if (found := UNIT_IN_CELL.search(cell)) else "" for cell in cells]
    columns = list(table.columns)
    columns[column] = [cell.removesuffix(unit) for cell, unit in zip(cells, in_cells, strict=True)]
    (values,) = replace(table, columns=columns).numbers([column], gaps)
    values = without_gap_codes(table, [column], values[None], gaps=gaps)[0]
    stated = stated_measure(table, column, name)
    in_rows = units_of_rows(table) if stated is None else [""] * len(cells)
    units, unit_of_row = distinct([a or b for a, b in zip(in_cells, in_rows, strict=True)])
    for i, unit in enumerate(units):
        rows, measure = unit_of_row == i, measure_of(unit) or stated
        size = size_as(POWER, measure, None if hours is None else hours[rows], capacity_mw)
        if size is not None:
            values[rows] *= size
        elif measure:
            problem = not_a(POWER, unit or heading_of(table, column), measure)
            table.report(table.header[column], {int(rows.argmax()): problem})
    return values


def warn_of_unread(
    table: Columns, unread: Collection[int], read: str = "the known columns"
) -> None:
    if unread:
        headings = listed([quoted(table.header[i]) for i in unread])
        warn(f"In {table.source}, only {read} were read, and not {headings}.")


def is_unit_heading(heading: str) -> bool:
    return bool(UNIT_HEADING.search(heading[-100:]))


def units_of_rows(table: Columns) -> list[str]:
    """The cells of a column of units. One that holds the names of generating units is none."""
    for column in (i for i, heading in enumerate(table.header) if is_unit_heading(heading)):
        cells = labels(table.columns[column])
        measures = [measure_of(cell) for cell in set(cells) if len(cell) > 1]
        if any(measure and measure.quantity != UNKNOWN for measure in measures):
            return cells
    return [""] * len(table.lines)


def prices_per_mwh(
    table: Columns, column: int, currency: str, *, gaps: bool = True, is_reserve: bool = False
) -> tuple[Floats, list[str]]:
    """A column of prices, and each row's currency. That is the given one where none is named.

    A reserve's price is for a MW and an hour.
    """
    heading = heading_of(table, column)
    unit = unit_in(per_hour(heading) if is_reserve else heading)
    if unit.other_quantity or unit.unknown:
        table.report_header(f"{no_price(heading, unit)} Head it as in price (EUR/MWh).")
    for text in (table.title, *_price_units_of_rows(table)):
        if (beside := unit_in(text)).factor and not unit.factor:
            unit = unit.completed(beside)
    values = without_gap_codes(
        table, [column], table.numbers([column], gaps, is_money=True), gaps=gaps
    )[0]
    given = table.position("currency", "currency code", "currencycode")
    cells = [""] * len(values) if given is None else labels(table.columns[given])
    if money_signs(table.columns[column]):
        signs = (next(iter(money_signs([cell])), "") for cell in table.columns[column])
        cells = [sign or cell for sign, cell in zip(signs, cells, strict=True)]
    named = {cell: unit_in(cell).currency or cell.upper() or unit.currency for cell in set(cells)}
    own = {None, CROWNS} if currency in OWN_CROWNS else {None}
    currencies = [currency if named[cell] in own else str(named[cell]) for cell in cells]
    return (values * unit.factor).round(8) if unit.factor else values, currencies


def _price_units_of_rows(table: Columns) -> set[str]:
    if (column := table.position("price unit", *UNIT_HEADINGS)) is None:
        return set()
    units = {cell for cell in set(labels(table.columns[column])) if unit_in(cell).factor}
    if len(set(map(unit_in, units))) > 1:
        table.report_header(f"its prices are in {listed(sorted(units))}. Convert them to one unit.")
    return units


def per_hour(heading: str) -> str:
    """Spell a price per MW and hour as one per MWh."""
    return re.sub(r"(?i)(/ ?[kmg]w)(?: ?[/,·*] ?h)?(?=[)\] ]*$)", r"\1h", heading[:2000])


def no_price(heading: str, unit: Unit) -> str:
    if unit.other_quantity:
        return f"{quoted(heading)} holds {unit.other_quantity}, and not a price for energy."
    return f"the unit {quoted(unit.unknown)} of {quoted(heading)} is not known."


def without_gap_codes(
    table: Columns,
    columns: Sequence[int],
    values: Floats,
    *,
    is_flow: bool = False,
    gaps: bool = True,
) -> Floats:
    """Put NaN for the usual codes of a missing value, and for any that the file states.

    `values` are by column and row. Where `gaps` are not allowed, each code is a fault.
    """
    notes = " ".join([table.title, *table.header[:100]])
    stated = [float(code.replace(",", ".")) for code in STATED_GAP.findall(notes)]
    is_code = np.isin(values, [*GAP_CODES, *stated, *(FLOW_GAP_CODES if is_flow else ())])
    if not is_code.any():
        return values
    if gaps:
        codes = listed([f"{code:.10g}" for code in np.unique(values[is_code])], " or ")
        k, row = np.argwhere(is_code)[0]
        first = table.place(row, table.header[columns[k]])
        warn(
            f"In {table.source}, {codes} was taken for a missing value in "
            f"{counted(int(is_code.sum()), 'cell')}, first at {first}."
        )
    else:
        for column, its, cells in zip(columns, is_code, values, strict=True):
            problem = "{:.10g} is a code for a missing value. Give the value."
            rows = np.flatnonzero(its).tolist()
            table.report(table.header[column], {row: problem.format(cells[row]) for row in rows})
    return np.where(is_code, np.nan, values)
