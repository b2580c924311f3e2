"""hydrobid tree"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import hydrobid
from hydrobid.cli.inflows import gauges_of
from hydrobid.cli.parameters import (
    Area,
    Currency,
    DateOrder,
    Day,
    Days,
    Drivers,
    Gauge,
    Holidays,
    Inflows,
    Layout,
    Market,
    Model,
    OtherAuction,
    PriceFiles,
    Quiet,
    Scenarios,
    Spread,
    TreeFile,
    TreeOut,
)
from hydrobid.errors import counted
from hydrobid.options import DEFAULT_MARKET, FAN_DAYS, FAN_SCENARIOS

if TYPE_CHECKING:
    from hydrobid import ScenarioTree


def _write(tree: ScenarioTree, out: Path, market: str, quiet: bool) -> None:
    hydrobid.write_tree(tree, out, market=market)
    if not quiet:
        size = f"{counted(len(tree.scenarios), 'scenario')} of {len(tree.horizon)} periods"
        typer.echo(f"Wrote {size} to {out}.")


def history(
    files: PriceFiles,
    day: Day,
    out: TreeOut,
    scenarios: Scenarios = FAN_SCENARIOS,
    days: Days = FAN_DAYS,
    known_days: Annotated[
        int, Option(metavar="N", help="Start so many days earlier, with their real prices.")
    ] = 0,
    forecast: Annotated[
        Path | None, Option(metavar="FILE", help="Your own price forecast, to be the median.")
    ] = None,
    spread: Spread = 1,
    drivers: Drivers = None,
    holidays: Holidays = None,
    model: Model = "linear",
    expected_later_days: Annotated[
        bool,
        Option("--expected-later-days", help="Give later days only what the first says of them."),
    ] = False,
    seed: Annotated[
        int | None, Option(metavar="N", help="Draw the scenarios at random, for a study.")
    ] = None,
    inflows: Inflows = None,
    gauge: Gauge = None,
    area: Area = None,
    currency: Currency = None,
    layout: Layout = None,
    other_auction: OtherAuction = False,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Make a price fan for a day from the prices before it."""
    read = partial(
        hydrobid.read_prices,
        area=area,
        currency=currency,
        layout=layout,
        other_auction=other_auction,
        market=market,
        date_order=date_order,
    )
    fan = hydrobid.history_tree(
        read(files),
        day,
        scenarios=scenarios,
        days=days,
        known_days=known_days,
        forecast=None if forecast is None else read(forecast),
        spread=spread,
        expected_later_days=expected_later_days,
        seed=seed,
        neighbours=hydrobid.read_neighbours(
            files, area=area, currency=currency, layout=layout, market=market, date_order=date_order
        ),
        drivers=drivers or (),
        holidays=holidays,
        model=model,
        market=market,
        date_order=date_order,
    )
    if inflows or gauge:
        fan = hydrobid.with_inflows(
            fan, inflows or (), gauges=gauges_of(gauge), market=market, date_order=date_order
        )
    _write(fan, out, market, quiet)


def like_days(
    files: PriceFiles,
    day: Day,
    out: TreeOut,
    scenarios: Scenarios = 10,
    days: Days = 2,
    area: Area = None,
    currency: Currency = None,
    layout: Layout = None,
    other_auction: OtherAuction = False,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Take price scenarios from recent like days, weekdays apart from weekends."""
    past = hydrobid.read_prices(
        files,
        area=area,
        currency=currency,
        layout=layout,
        other_auction=other_auction,
        market=market,
        date_order=date_order,
    )
    _write(hydrobid.like_day_tree(past, day, scenarios=scenarios, days=days), out, market, quiet)


def calibrate(
    tree: TreeFile,
    files: PriceFiles,
    out: TreeOut,
    wmae: Annotated[
        float, Option(metavar="SHARE", help="The error that the scenarios keep.")
    ] = 0.05,
    area: Area = None,
    currency: Currency = None,
    layout: Layout = None,
    other_auction: OtherAuction = False,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """For simulation studies only: move price scenarios towards the true prices."""
    truth = hydrobid.read_prices(
        files,
        area=area,
        currency=currency,
        layout=layout,
        other_auction=other_auction,
        market=market,
        date_order=date_order,
    )
    given = hydrobid.read_tree(tree, market=market, date_order=date_order)
    _write(hydrobid.calibrate_tree(given, truth, target_wmae=wmae), out, market, quiet)
    if not quiet:
        typer.echo("This tree has seen the true prices. Use it for simulation studies only.")


def generation(
    forecast: Annotated[Path, Argument(metavar="FORECAST", help="A table of time and MW.")],
    history: Annotated[
        Path, Argument(metavar="HISTORY", help="A table of time, past forecasts and actual MW.")
    ],
    capacity: Annotated[float, Option(metavar="MW", help="The farm's capacity.")],
    out: TreeOut,
    name: Annotated[str, Option("--name", help="The farm's name in the topology.")] = "wind",
    scenarios: Annotated[int, Option(metavar="N", help="The paths to sample.")] = 200,
    forecast_weight: Annotated[
        float, Option(metavar="SHARE", help="The probability of the forecast itself.")
    ] = 0.8,
    history_capacity: Annotated[
        float | None,
        Option(metavar="MW", help="The capacity behind the history, if it is another."),
    ] = None,
    forecast_column: Annotated[
        str | None, Option(metavar="NAME", help="If several could be it.")
    ] = None,
    actual_column: Annotated[
        str | None, Option(metavar="NAME", help="If several could be it.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same paths.")] = 0,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Sample paths of wind or sun from a forecast and its past errors."""
    tree = hydrobid.generation_tree(
        forecast,
        history,
        capacity_mw=capacity,
        name=name,
        scenarios=scenarios,
        forecast_weight=forecast_weight,
        history_capacity_mw=history_capacity,
        forecast_column=forecast_column,
        actual_column=actual_column,
        seed=seed,
        market=market,
        date_order=date_order,
    )
    _write(tree, out, market, quiet)


def reduce(
    tree: TreeFile,
    scenarios: Scenarios,
    out: TreeOut,
    keep_extremes: Annotated[
        bool, Option("--keep-extremes", help="Keep the highest and the lowest mean price.")
    ] = False,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Keep the scenarios that best stand for all, by fast forward selection."""
    given = hydrobid.read_tree(tree, market=market, date_order=date_order)
    _write(hydrobid.reduce_tree(given, scenarios, keep_extremes=keep_extremes), out, market, quiet)


def cross(
    trees: Annotated[list[Path], Argument(metavar="TREE...", help="The first sets the periods.")],
    out: TreeOut,
    gauge: Gauge = None,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Combine independent sets of scenarios, each with each."""
    tree = hydrobid.read_tree(trees[0], market=market, date_order=date_order)
    others = trees[1:]
    while others and "price" not in tree.series:  # until then, a plain table is a fan of prices
        more = hydrobid.read_tree(others.pop(0), market=market, date_order=date_order)
        tree = hydrobid.cross_trees(tree, more)
    if others or gauge:
        tree = hydrobid.with_inflows(
            tree, others, gauges=gauges_of(gauge), market=market, date_order=date_order
        )
    _write(tree, out, market, quiet)


def branch(
    tree: TreeFile,
    at: Annotated[list[str], Option(metavar="TIME", help="A branching time. Repeat it for more.")],
    branches: Annotated[list[int], Option(metavar="N", help="The branches, for each --at.")],
    out: TreeOut,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Build a multistage tree from a fan."""
    fan = hydrobid.read_tree(tree, market=market, date_order=date_order)
    _write(hydrobid.branch_tree(fan, at, branches, market=market), out, market, quiet)
