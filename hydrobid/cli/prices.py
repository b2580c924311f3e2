"""hydrobid prices"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import hydrobid
from hydrobid.cli.parameters import Area, Currency, DateOrder, Market, PriceFiles, Quiet
from hydrobid.errors import counted
from hydrobid.options import DEFAULT_MARKET


def prices(
    files: PriceFiles,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    area: Area = None,
    currency: Currency = None,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Turn price downloads into one table of time and price."""
    found = hydrobid.read_prices(
        files, area=area, currency=currency, market=market, date_order=date_order
    )
    hydrobid.write_prices(found, out)
    if not quiet:
        first, last = (found.index[i].isoformat(timespec="minutes") for i in (0, -1))
        typer.echo(f"Wrote {counted(len(found), 'price')}, from {first} to {last}, to {out}.")
