"""hydrobid backtest"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import hydrobid
from hydrobid import options
from hydrobid.cli.inflows import gauges_of
from hydrobid.cli.messages import progress_line, show_warning
from hydrobid.cli.parameters import (
    Area,
    Currency,
    DateOrder,
    Drivers,
    ExchangeRate,
    Extend,
    FirstDay,
    Gap,
    Gauge,
    Holidays,
    Inflows,
    LastDay,
    Layout,
    Market,
    Model,
    OtherAuction,
    PriceFiles,
    Quiet,
    Ratios,
    ResumableOut,
    Spread,
    Steps,
    TopologyFile,
    Workers,
)
from hydrobid.desk.morning_file import PricePoints


def backtest(
    topology: TopologyFile,
    files: PriceFiles,
    first_day: FirstDay,
    last_day: LastDay,
    out: ResumableOut,
    series: Annotated[
        Path | None, Option(metavar="FILE", help="A table of real inflow, wind or water values.")
    ] = None,
    inflows: Inflows = None,
    gauge: Gauge = None,
    exchange_rate: ExchangeRate = None,
    water_value_days: Annotated[
        int | None, Option(metavar="N", help="Value water at the mean price of the last N days.")
    ] = None,
    water_values_every: Annotated[
        int | None, Option(metavar="DAYS", help="Compute water values from the past so often.")
    ] = None,
    strategy: Annotated[
        list[str] | None, Option(metavar="NAME", help="Run only this one. Repeat for more.")
    ] = None,
    scenarios: Annotated[
        int | None,
        Option(
            metavar="N",
            help=f"The scenarios in each day's fan. By default {options.FAN_SCENARIOS}, "
            f"or {options.SCENARIOS_WITHOUT_PLANTS} without hydropower.",
        ),
    ] = None,
    days: Annotated[
        int | None,
        Option(metavar="N", help=f"The days in each fan. By default {options.BACKTEST_DAYS}."),
    ] = None,
    like_morning: Annotated[
        bool, Option("--like-morning", help="Make each bid exactly as a morning does by default.")
    ] = False,
    forecasts: Annotated[
        Path | None, Option(metavar="FILE", help="An archive of your own past price forecasts.")
    ] = None,
    balancing: Annotated[
        Path | None, Option(metavar="FILE", help="Real mFRR prices and volumes, to offer into.")
    ] = None,
    mfrr_share: Annotated[
        float, Option(metavar="SHARE", help="The most of what was activated that the plants get.")
    ] = options.MFRR_SHARE,
    spread: Spread = 1,
    drivers: Drivers = None,
    holidays: Holidays = None,
    model: Model = "linear",
    imbalance: Ratios = options.DEFAULT_RATIOS,
    price_points: PricePoints = "scenarios",
    steps: Steps = options.DEFAULT_STEPS,
    gap: Gap = options.DEFAULT_GAP,
    workers: Workers = None,
    area: Area = None,
    currency: Currency = None,
    layout: Layout = None,
    other_auction: OtherAuction = False,
    market: Market = options.DEFAULT_MARKET,
    date_order: DateOrder = None,
    extend: Extend = None,
    quiet: Quiet = False,
) -> None:
    """Compare ways of bidding over real history."""
    with hydrobid.mpi_ranks() as ranks, progress_line(quiet) as show:
        done = hydrobid.backtest(
            topology,
            hydrobid.read_prices(
                files,
                area=area,
                currency=currency,
                layout=layout,
                other_auction=other_auction,
                market=market,
                date_order=date_order,
            ),
            first_day,
            last_day,
            out,
            series=series,
            inflows=inflows or (),
            gauges=gauges_of(gauge),
            exchange_rate=exchange_rate,
            water_value_days=water_value_days,
            strategies=strategy or None,
            water_values_every=water_values_every,
            like_morning=like_morning,
            forecasts=forecasts,
            balancing=balancing,
            mfrr_share=mfrr_share,
            spread=spread,
            neighbours=hydrobid.read_neighbours(
                files,
                area=area,
                currency=currency,
                layout=layout,
                market=market,
                date_order=date_order,
            ),
            drivers=drivers or (),
            holidays=holidays,
            model=model,
            scenarios=scenarios,
            days=days,
            imbalance=imbalance,
            price_points=price_points,
            steps=steps,
            gap=gap,
            workers=ranks or workers,
            market=market,
            date_order=date_order,
            extend=extend,
            on_progress=show,
        )
    if not quiet:
        typer.echo("\n".join(_summary_lines(done.summary)))
    for key, trouble in (("breaches", "broke soft limits"), ("not_converged", "missed its heads")):
        if names := [name for name, totals in done.summary["strategies"].items() if totals[key]]:
            show_warning(f"{', '.join(names)} {trouble}. See days.csv.")


def _summary_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    yield f"{summary['name']}, {summary['from']} to {summary['to']}, in {summary['currency']}"
    yield f"{'Profit':>34}{'Price':>9}{'Spill, Mm3':>12}{'Starts':>8}{'Imbalance, MWh':>16}"
    for name, figures in summary["strategies"].items():
        price = "" if figures["price_achieved"] is None else f"{figures['price_achieved']:.2f}"
        yield (
            f"  {name:<18}{figures['profit']:>14,.0f}{price:>9}{figures['spill_mm3']:>12.1f}"
            f"{figures['starts']:>8.0f}{figures['imbalance_mwh']:>16,.0f}"
        )
    for name, figures in summary["differences"].items():
        interval = (
            ""
            if figures["low"] is None
            else f" (95 %: {figures['low']:,.0f} to {figures['high']:,.0f})"
        )
        yield f"  {name}: {figures['profit']:+,.0f}{interval}"
    for name, figures in summary["shares"].items():
        margin = "" if figures["margin"] is None else f" +/- {figures['margin']:.0%}"
        yield f"  {name}: {figures['share']:.0%}{margin} of the way"
