"""The currency and the unit of the prices in a tree's table."""

from __future__ import annotations

from collections.abc import Mapping

from hydrobid.errors import listed, quoted
from hydrobid.files.cells import labels
from hydrobid.files.measured import no_price
from hydrobid.files.numbers import money_signs
from hydrobid.files.table import Table
from hydrobid.files.units import CODES, CROWNS, unit_in


def money_in(table: Table, prices: Mapping[str, int]) -> tuple[str | None, dict[str, float]]:
    """The currency, and for each column of prices the factor that makes them per MWh."""
    in_title = unit_in(table.title)
    factors = {}
    named: set[str | None] = set()
    for name, i in prices.items():
        heading = f"{table.header[i]} {table.units[i]}".strip()
        unit = unit_in(heading)
        if name.endswith("price"):
            if unit.other_quantity or unit.unknown:
                table.report_header(f"{no_price(heading, unit)} Head it as in price (EUR/MWh).")
        elif unit.other_quantity and heading.endswith((")", "]", "_mw")):
            problem = f"{quoted(heading)} holds {unit.other_quantity}, and not a price."
            table.report_header(f"{problem} Head it as a series, such as inflow:upper.")
        unit = unit.completed(in_title)
        factors[name] = unit.factor or 1
        named |= {unit.currency, *(unit_in(s).currency for s in money_signs(table.columns[i]))}
    if (column := table.position("currency")) is not None:
        cells = set(labels(table.columns[column])) - {""}
        named |= {
            cell.upper() if cell.upper() in CODES else unit_in(cell).currency or cell
            for cell in cells
        }
    currencies = sorted(filter(None, named - {CROWNS}))
    if len(currencies) > 1:
        table.report_header(f"it has more than one currency: {listed(currencies)}. Convert them.")
    elif CROWNS in named and not {*currencies} & {"NOK", "SEK", "DKK"}:
        problem = "its currency is kroner, but it does not say whose."
        table.report_header(f"{problem} Add a column currency, with NOK, SEK or DKK.")
    return next(iter(currencies), None), factors
