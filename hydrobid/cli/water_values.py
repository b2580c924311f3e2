"""hydrobid water-values"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import hydrobid
from hydrobid.cli.inflows import gauges_of
from hydrobid.cli.messages import progress_line, show_remarks
from hydrobid.cli.parameters import (
    Area,
    Currency,
    DateOrder,
    Gap,
    Gauge,
    Inflows,
    Layout,
    Market,
    Quiet,
    ResumableOut,
    StateFile,
    TopologyFile,
    Workers,
)
from hydrobid.options import DEFAULT_MARKET, WATER_VALUE_GAP, WATER_VALUE_LIMIT_S, tomorrow

if TYPE_CHECKING:
    from hydrobid import WaterValues


def water_values(
    topology: TopologyFile,
    out: ResumableOut,
    files: Annotated[
        list[Path] | None, Argument(metavar="PRICES...", help="A year or more of price downloads.")
    ] = None,
    day: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="The first day. By default tomorrow.")
    ] = None,
    inflows: Inflows = None,
    gauge: Gauge = None,
    state: StateFile = None,
    forward: Annotated[
        Path | None, Option(metavar="FILE", help="A forward curve, which sets the mean price.")
    ] = None,
    scenarios: Annotated[
        Path | None,
        Option(metavar="TREE", help="Your own long-term scenarios, in place of history."),
    ] = None,
    weeks: Annotated[
        int | None, Option(metavar="N", help="How far to plan. By default two years or more.")
    ] = None,
    discount_rate: Annotated[float, Option(metavar="SHARE", help="A year, such as 0.05.")] = 0,
    gap: Gap = WATER_VALUE_GAP,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="For the whole command.")
    ] = WATER_VALUE_LIMIT_S,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same values.")] = 0,
    workers: Workers = None,
    area: Area = None,
    currency: Currency = None,
    layout: Layout = None,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Find what stored water is worth in each coming week."""
    from hydrobid.formats.market import read_market

    with hydrobid.mpi_ranks() as ranks, progress_line(quiet) as show:
        prices = None
        if files:
            prices = hydrobid.read_prices(
                files,
                area=area,
                currency=currency,
                layout=layout,
                market=market,
                date_order=date_order,
            )
        done = hydrobid.water_values(
            topology,
            prices,
            day or tomorrow(read_market(market).zone),
            out,
            inflows=inflows or (),
            gauges=gauges_of(gauge),
            state=state,
            forward=forward,
            scenarios=scenarios,
            weeks=weeks,
            discount_rate=discount_rate,
            gap=gap,
            time_limit_s=time_limit,
            seed=seed,
            workers=ranks or workers,
            market=market,
            date_order=date_order,
            on_progress=show,
        )
    show_water_values(done, quiet)


def show_water_values(done: WaterValues, quiet: bool) -> None:
    if not quiet:
        typer.echo("\n".join(_lines(done)))
    show_remarks(done.summary, quiet)


def _lines(done: WaterValues) -> Iterator[str]:
    summary, money, out = done.summary, done.summary["currency"], done.folder
    yield (
        f"Water values from {summary['day']}: {summary['name']}, "
        f"planned over {summary['weeks']} weeks"
    )
    yield f"  Bound            {summary['bound']:,.0f} {money}"
    yield f"  Simulated value  {summary['value']:,.0f} +/- {summary['margin']:,.0f}"
    yield (
        f"  Gap              {summary['gap']:.2%} ({summary['rounds']} rounds, "
        f"{summary['seconds']:.0f} s)"
    )
    yield f"  Written          {out / 'water_values.csv'}; read {out / 'report.html'}"
