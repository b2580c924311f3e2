"""hydrobid order, dispatch and evaluate"""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import hydrobid
from hydrobid.cli.inflows import gauges_of
from hydrobid.cli.messages import progress_line, show_remarks, show_warning
from hydrobid.cli.parameters import (
    Area,
    Currency,
    DateOrder,
    Extend,
    Gauge,
    Inflows,
    Layout,
    Market,
    OtherAuction,
    Outages,
    Quiet,
    Ratios,
    Sold,
    StateFile,
    TimeLimit,
    TopologyFile,
    Trades,
    TreeFile,
    WaterValues,
    Workers,
)
from hydrobid.errors import option_error
from hydrobid.files.atomic import check_writable, replace_file
from hydrobid.options import (
    DEFAULT_MARKET,
    DEFAULT_RATIOS,
    DEFAULT_TIME_LIMIT_S,
    EVALUATION_LIMIT_S,
    tomorrow,
)

Bids = Annotated[Path, Argument(metavar="BIDS", help="A bid's folder, its bids.csv, or a matrix.")]


def order(
    bids: Bids,
    out: Annotated[Path, Option(metavar="FILE", help="A .json order, or an .xlsx sheet to paste.")],
    auction: Annotated[
        Path | None,
        Option(metavar="FILE", help="The saved reply of GET /auctions/{id}, for .json."),
    ] = None,
    area: Area = None,
    portfolio: Annotated[
        str | None, Option(metavar="NAME", help="Where the reply has several.")
    ] = None,
    group: Annotated[str | None, Option(metavar="NAME", help="Where the bid has several.")] = None,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Write a bid as a Nord Pool curve order or block order. Nothing is sent."""
    day = hydrobid.write_order(
        bids,
        out,
        auction=auction,
        area=area,
        portfolio=portfolio,
        group=group,
        market=market,
        date_order=date_order,
    )
    if not quiet:
        from hydrobid.formats.market import read_market

        typer.echo(
            f"Wrote {out}, for delivery on {day}. Selling is negative in it. Nothing was sent."
        )
        if day != tomorrow(read_market(market).zone):
            typer.echo("That day is not tomorrow. Check that this is the bid that you meant.")


def dispatch(
    paths: Annotated[
        list[Path],
        Argument(
            metavar="[TOPOLOGY] BIDS PRICES...",
            help="The assets, which a bid's folder remembers; that folder, its bids.csv or a "
            "matrix; and the price downloads.",
        ),
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the schedule and the state.")],
    tree: Annotated[
        Path | None,
        Option("--tree", metavar="TREE", help="Its mean gives inflow, wind and later prices."),
    ] = None,
    state: StateFile = None,
    sold: Sold = None,
    trades: Trades = None,
    outages: Outages = None,
    inflows: Inflows = None,
    gauge: Gauge = None,
    water_values: WaterValues = None,
    accepted: Annotated[
        Path | None, Option(metavar="FILE", help="The exchange's list of the blocks that it took.")
    ] = None,
    imbalance: Ratios = DEFAULT_RATIOS,
    may_deviate: Annotated[
        bool, Option("--may-deviate", help="Deviate from the position where that pays.")
    ] = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT_S,
    area: Area = None,
    currency: Currency = None,
    layout: Layout = None,
    other_auction: OtherAuction = False,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    extend: Extend = None,
    quiet: Quiet = False,
) -> None:
    """Clear a bid at the real prices, and schedule what was sold."""
    topology = None if paths[0].is_dir() else paths.pop(0)
    if len(paths) < 2:
        raise option_error(
            "PRICES", "give a topology, a bid and prices, or a bid's folder and prices."
        )
    bids, *files = paths
    check_writable(out)
    prices = hydrobid.read_prices(
        files,
        area=area,
        currency=currency,
        layout=layout,
        other_auction=other_auction,
        market=market,
        date_order=date_order,
    )
    done = hydrobid.dispatch(
        topology,
        bids,
        prices,
        tree=tree,
        state=state,
        sold=sold,
        trades=trades or None,
        outages=outages or None,
        inflows=inflows,
        gauges=gauges_of(gauge),
        standing=out,
        may_deviate=may_deviate,
        extend=extend,
        accepted=accepted,
        water_values=water_values,
        imbalance=imbalance,
        time_limit_s=time_limit,
        market=market,
        date_order=date_order,
    )
    done.write(out)
    if not quiet:
        typer.echo(
            f"{dispatch_line(done.summary)}\nWrote {out / 'plan.csv'}, {out / 'schedule.csv'}, "
            "the report "
            f"{out / 'dispatch.html'}, and {out / 'state.yaml'} for the next bid."
        )
    show_remarks(done.summary, quiet)
    if done.summary["not_producible"]:
        from hydrobid.report.dispatch import imbalance_warning

        show_warning(imbalance_warning(done.summary))


def dispatch_line(summary: Mapping[str, Any]) -> str:
    return (
        f"Dispatch for {summary['day']}: sold {summary['sold_mwh']:,.1f} MWh and bought "
        f"{summary['bought_mwh']:,.1f} MWh, for {summary['revenue']:,.0f} "
        f"{summary['currency']} net."
    )


def evaluate(
    topology: TopologyFile,
    bids: Bids,
    tree: TreeFile,
    columns: Annotated[
        list[int] | None,
        Option(metavar="N", help="Also evaluate it reduced to N. Repeat for more."),
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Also write the table as CSV.")] = None,
    state: StateFile = None,
    sold: Sold = None,
    imbalance: Ratios = DEFAULT_RATIOS,
    workers: Workers = None,
    time_limit: TimeLimit = EVALUATION_LIMIT_S,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    extend: Extend = None,
    by_scenario: Annotated[
        bool, Option("--by-scenario", help="Give each scenario's profit, in place of the mean.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Find a bid's expected profit on another tree."""
    with hydrobid.mpi_ranks() as ranks, progress_line(quiet) as show:
        table = hydrobid.evaluate(
            topology,
            bids,
            tree,
            columns=columns or (),
            state=state,
            sold=sold,
            imbalance=imbalance,
            workers=ranks or workers,
            time_limit_s=time_limit,
            market=market,
            date_order=date_order,
            extend=extend,
            by_scenario=by_scenario,
            on_progress=show,
        )
    if out is not None:
        from hydrobid.formats.folder import encoded

        replace_file(out, encoded(table.reset_index(names="scenario" if by_scenario else "bid")))
    if by_scenario and not quiet:
        typer.echo(table.round(4).to_string())
    elif not quiet:
        typer.echo(
            f"Expected profit of the bid for {table.attrs['day']}, with 95 % confidence intervals:"
        )
        for i, row in enumerate(table.itertuples()):
            loss = f", a loss of {_plus_minus(row.loss, row.loss_margin)}" if i else ""
            typer.echo(f"  {row.Index:<12} {_plus_minus(row.profit, row.profit_margin)}{loss}")


def _plus_minus(value: float, margin: float) -> str:
    return f"{value:,.0f}" + ("" if math.isnan(margin) else f" +/- {margin:,.0f}")
