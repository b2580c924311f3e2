"""hydrobid reserve-offer"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import hydrobid
from hydrobid.cli.messages import progress_line, show_remarks
from hydrobid.cli.parameters import (
    DateOrder,
    ExchangeRate,
    Market,
    Quiet,
    Sold,
    StateFile,
    TimeLimit,
    TopologyFile,
    TreeFile,
    WaterValues,
    Workers,
)
from hydrobid.options import DEFAULT_MARKET, DEFAULT_TIME_LIMIT_S, OFFER_SCENARIOS


def reserve_offer(
    topology: TopologyFile,
    tree: TreeFile,
    reserve: Annotated[str, Option(metavar="NAME", help="One of the topology's reserves.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the offer.")],
    day: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="By default as for a bid.")
    ] = None,
    state: StateFile = None,
    sold: Sold = None,
    water_values: WaterValues = None,
    scenarios: Annotated[
        int, Option(metavar="N", help="To how many the tree is reduced.")
    ] = OFFER_SCENARIOS,
    workers: Workers = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT_S,
    market: Market = DEFAULT_MARKET,
    exchange_rate: ExchangeRate = None,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Price each further MW of a reserve, hour by hour."""
    from hydrobid.files.atomic import check_writable

    with hydrobid.mpi_ranks() as ranks, progress_line(quiet) as show:
        check_writable(out)
        offer = hydrobid.reserve_offer(
            topology,
            tree,
            reserve,
            day=day,
            state=state,
            sold=sold,
            water_values=water_values,
            scenarios=scenarios,
            workers=ranks or workers,
            time_limit_s=time_limit,
            market=market,
            exchange_rate=exchange_rate,
            date_order=date_order,
            on_progress=show,
        )
    offer.write(out)
    summary, steps = offer.summary, offer.steps
    if not quiet:
        typer.echo(f"Offer of {reserve} for {summary['day']}: {summary['name']}")
        if len(steps):
            low, high = steps["price"].min(), steps["price"].max()
            typer.echo(f"  Volume   up to {steps['volume_mw'].max():g} MW")
            typer.echo(f"  Price    {low:g} to {high:g} {summary['currency']} per MW and hour")
        typer.echo(f"  Written  {out / 'reserve_offer.csv'}; read {out / 'reserve_offer.html'}")
    show_remarks(summary, quiet)
