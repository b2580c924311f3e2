"""hydrobid prices"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import hydrobid
from hydrobid.cli.parameters import Area, Currency, DateOrder, Layout, Market, OtherAuction, Quiet
from hydrobid.errors import counted, option_error
from hydrobid.options import DEFAULT_MARKET, SERVICES

if TYPE_CHECKING:
    import pandas as pd

Heading = Annotated[str | None, Option(metavar="HEADING", help="For a layout that is not known.")]


def prices(
    out: Annotated[Path, Option(metavar="FILE", help="The CSV file to write.")],
    files: Annotated[
        list[Path] | None,
        Argument(metavar="PRICES...", help="Price downloads, or a table with a time column."),
    ] = None,
    area: Area = None,
    currency: Currency = None,
    other_auction: OtherAuction = False,
    layout: Layout = None,
    time_column: Heading = None,
    date_column: Heading = None,
    price_column: Heading = None,
    area_column: Heading = None,
    marks: Annotated[
        str | None, Option(metavar="start|end|number", help="What the time column gives.")
    ] = None,
    time_zone: Annotated[
        str | None, Option(metavar="ZONE", help="That of times without an offset.")
    ] = None,
    unit: Annotated[
        str | None,
        Option("--unit", metavar="UNIT", help="Such as NOK/MWh, if the file names none."),
    ] = None,
    fetch: Annotated[
        str | None, Option(metavar="|".join(SERVICES), help="Fetch the days that are missing.")
    ] = None,
    first_day: Annotated[
        str | None,
        Option("--from", metavar="YYYY-MM-DD", help="By default what a forecast needs."),
    ] = None,
    last_day: Annotated[
        str | None, Option("--to", metavar="YYYY-MM-DD", help="By default tomorrow.")
    ] = None,
    store: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Where fetched prices are kept. By default fetched, beside --out."
        ),
    ] = None,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Turn price downloads into one table of time and price, or fetch them."""
    keys = {"time": time_column, "date": date_column, "price": price_column, "area": area_column}
    keys |= {"marks": marks, "time_zone": time_zone, "unit": unit}
    declared = {key: value for key, value in keys.items() if value is not None}
    if declared and layout:
        raise option_error("layout", "flags declare a layout too. Put their values in the file.")
    arguments: dict[str, Any] = {"currency": currency, "layout": declared or layout}
    arguments |= {"market": market, "date_order": date_order}
    if fetch:
        arguments |= {"first_day": first_day, "last_day": last_day, "files": files or ()}
        if area is None:
            raise option_error("area", "it is needed to fetch prices. Give one such as NO2.")
        series = hydrobid.fetch_prices(fetch, area, store or out.parent / "fetched", **arguments)
    elif first_day or last_day or store:
        raise option_error("fetch", "--from, --to and --store are for fetching. Give it, or none.")
    else:
        series = hydrobid.read_prices(
            files or (), area=area, other_auction=other_auction, **arguments
        )
    hydrobid.write_prices(series, out)
    if not quiet:
        typer.echo("\n".join(_understood(series, out)))


def _understood(series: pd.Series, out: Path) -> Iterator[str]:
    from hydrobid.api.inputs import price_history

    origin = series.attrs
    history = price_history(series)
    first, last = (series.index[i].isoformat(timespec="minutes") for i in (0, -1))
    minutes = dict.fromkeys(((history.ends_s - history.starts_s) // 60).tolist())
    units = origin["converted_from"]
    converted = f", converted from {' and '.join(units)}" if units else ""
    yield f"Wrote {counted(len(series), 'price')}, from {first} to {last}, to {out}."
    yield f"  Source      {', '.join(origin['sources'])}"
    yield f"  Area        {origin['area'] or 'not named'}"
    yield f"  Currency    {origin['currency'] or 'not named'}"
    yield f"  Unit        per MWh{converted}"
    yield f"  Resolution  {' and '.join(map(str, minutes))} minutes"
    yield f"  Mean        {series.mean():.2f}"
