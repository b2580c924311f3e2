"""hydrobid inflows"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import hydrobid
from hydrobid.cli.parameters import DateOrder, Gauge, Market, Quiet
from hydrobid.errors import counted, option_error, quoted
from hydrobid.files.atomic import replace_file
from hydrobid.options import DEFAULT_MARKET


def inflows(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Gauges' downloads, tables or ensembles.")
    ],
    out: Annotated[Path, Option(metavar="FILE", help="The CSV file to write.")],
    gauge: Gauge = None,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Turn inflow downloads into one table, with a column for each reservoir."""
    table = hydrobid.read_inflows(
        files, gauges=gauges_of(gauge), market=market, date_order=date_order
    )
    table.index = table.index.map(lambda time: time.isoformat(timespec="minutes"))
    replace_file(out, table.round(6).to_csv(lineterminator="\n").encode())
    if not quiet:
        span = f"from {table.index[0]} to {table.index[-1]}"
        typer.echo(f"Wrote {counted(len(table), 'period')}, {span}, to {out}.")
        for name, values in table.items():
            missing = f", {values.isna().sum()} missing" if values.hasnans else ""
            typer.echo(f"  {name}: mean {values.mean():.4f} m3/s{missing}")


def gauges_of(flags: list[str] | None) -> dict[str, str]:
    gauges: dict[str, str] = {}
    for flag in flags or ():
        name, _, share = map(str.strip, flag.partition("="))
        if not (name and share) or name in gauges:
            problem = f"{quoted(flag)} must name a reservoir once, with its share of a gauge."
            raise option_error("gauges", f"{problem} Write it as upper=0.8*GAUGE.")
        gauges[name] = share
    return gauges
