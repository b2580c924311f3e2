"""hydrobid order, dispatch and evaluate"""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import hydrobid
from hydrobid.cli.messages import progress_line, show_warning
from hydrobid.cli.parameters import (
    Area,
    Currency,
    DateOrder,
    Market,
    PriceFiles,
    Quiet,
    Ratios,
    Sold,
    StateFile,
    TopologyFile,
    TreeFile,
)
from hydrobid.errors import counted
from hydrobid.files.atomic import check_writable, replace_file
from hydrobid.options import DEFAULT_MARKET, DEFAULT_RATIOS

Bids = Annotated[Path, Argument(metavar="BIDS", help="A bid's folder, its bids.csv, or a matrix.")]
MOST_PERIODS_NAMED = 5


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
    """Write a bid as a Nord Pool curve order. Nothing is sent."""
    hydrobid.write_order(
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
        typer.echo(f"Wrote {out}. Selling is negative in it. Nothing was sent.")


def dispatch(
    topology: TopologyFile,
    bids: Bids,
    files: PriceFiles,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the schedule and the state.")],
    tree: Annotated[
        Path | None,
        Option("--tree", metavar="TREE", help="Its mean gives inflow, wind and later prices."),
    ] = None,
    state: StateFile = None,
    imbalance: Ratios = DEFAULT_RATIOS,
    area: Area = None,
    currency: Currency = None,
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Clear a bid at the real prices, and schedule what was sold."""
    check_writable(out)
    prices = hydrobid.read_prices(
        files, area=area, currency=currency, market=market, date_order=date_order
    )
    done = hydrobid.dispatch(
        topology,
        bids,
        prices,
        tree=tree,
        state=state,
        imbalance=imbalance,
        market=market,
        date_order=date_order,
    )
    done.write(out)
    summary, missed = done.summary, done.summary["not_producible"]
    if not quiet:
        typer.echo(
            f"Dispatch for {summary['day']}: sold {summary['sold_mwh']:,.1f} MWh and bought "
            f"{summary['bought_mwh']:,.1f} MWh, for "
            f"{summary['revenue']:,.0f} {summary['currency']} net.\n"
            f"Wrote {out / 'schedule.csv'}, and {out / 'state.yaml'} for the next bid."
        )
    for warning in summary["warnings"]:
        show_warning(warning)
    if missed:
        periods = len({m["time"] for m in missed})
        named = [
            f"{m['time']}, {m['group']}: {m['sold_mw']:g} MW sold, "
            f"{round(m['sold_mw'] + m['deviation_mw'], 1) + 0.0:g} MW delivered"
            for m in missed
        ]
        whole = (
            f"What was sold is not producible in {counted(periods, 'period')}. "
            f"The imbalance of {summary['imbalance_mwh']:.1f} MWh is settled for "
            f"{summary['imbalance']:,.0f} {summary['currency']}."
        )
        show_warning("\n  ".join([whole, *named[:MOST_PERIODS_NAMED]]))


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
    market: Market = DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Find a bid's expected profit on another tree."""
    with progress_line(quiet) as show:
        table = hydrobid.evaluate(
            topology,
            bids,
            tree,
            columns=columns or (),
            state=state,
            sold=sold,
            imbalance=imbalance,
            market=market,
            date_order=date_order,
            on_progress=show,
        )
    if out is not None:
        replace_file(out, table.to_csv(index_label="bid", lineterminator="\n").encode())
    if not quiet:
        typer.echo("Expected profit, with 95 % confidence intervals:")
        for i, row in enumerate(table.itertuples()):
            loss = f", a loss of {_plus_minus(row.loss, row.loss_margin)}" if i else ""
            typer.echo(f"  {row.Index:<12} {_plus_minus(row.profit, row.profit_margin)}{loss}")


def _plus_minus(value: float, margin: float) -> str:
    return f"{value:,.0f}" + ("" if math.isnan(margin) else f" +/- {margin:,.0f}")
