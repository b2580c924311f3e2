"""hydrobid bid"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import hydrobid
from hydrobid import options
from hydrobid.cli.clock import Clock
from hydrobid.cli.messages import progress_line, show_remarks
from hydrobid.cli.parameters import (
    DateOrder,
    ExchangeRate,
    Market,
    PricePoints,
    Quiet,
    Sold,
    StateFile,
    Steps,
    TopologyFile,
    TreeFile,
    WaterValues,
    Workers,
)
from hydrobid.engine.parallel.ranks import ranks_with_preload
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import counted
from hydrobid.files.atomic import check_writable


def bid(
    topology: TopologyFile,
    tree: TreeFile,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the bid and its report.")],
    day: Annotated[
        str | None,
        Option(
            metavar="YYYY-MM-DD",
            help="The delivery day. By default the first whole day on which prices differ.",
        ),
    ] = None,
    state: StateFile = None,
    sold: Sold = None,
    market: Market = options.DEFAULT_MARKET,
    exchange_rate: ExchangeRate = None,
    auction: Annotated[
        Path | None, Option(metavar="FILE", help="The auction's reply, for its price limits.")
    ] = None,
    water_values: WaterValues = None,
    orders: Annotated[
        str,
        Option(
            metavar="|".join(options.ORDERS),
            help="A curve for each period, exclusive groups of blocks, or blocks for the batteries "
            "and curves for all else.",
        ),
    ] = "curves",
    columns: Annotated[
        int, Option(metavar="N", help="The most prices in the matrix, floor and cap included.")
    ] = options.DEFAULT_COLUMNS,
    price_points: PricePoints = "scenarios",
    steps: Steps = options.DEFAULT_STEPS,
    lookahead_curves: Annotated[
        bool, Option("--lookahead-curves", help="Plan with curves on the next day too.")
    ] = False,
    groups: Annotated[
        str | None,
        Option(
            metavar="|".join(options.GROUPINGS),
            help="One bid for all, for each plant, or for each of the topology's groups. "
            "By default named if it has groups, else portfolio.",
        ),
    ] = None,
    imbalance: Annotated[
        tuple[float, float] | None,
        Option(
            metavar="SURPLUS SHORTFALL",
            help="Let delivery differ from the volume sold, at these shares of the price.",
        ),
    ] = None,
    intraday: Annotated[
        float,
        Option(metavar="FACTOR", help="The share that may be traded at the tree's intraday_price."),
    ] = 0,
    risk_weight: Annotated[
        float, Option(metavar="W", help="The weight of the CVaR beside expected profit.")
    ] = 0,
    risk_level: Annotated[
        float, Option(metavar="L", help="The CVaR is the mean of the worst 1 - L of outcomes.")
    ] = options.DEFAULT_RISK_LEVEL,
    relax: Annotated[
        bool, Option(help="Let on/off be fractional after the bid day, which is much faster.")
    ] = True,
    full_offer_price: Annotated[
        float | None,
        Option(
            metavar="PRICE",
            help="Offer all that can be produced from this price on. "
            "By default three times the bid day's highest scenario price.",
        ),
    ] = None,
    method: Annotated[
        str, Option(metavar="|".join(options.METHODS), help="How to solve.")
    ] = "auto",
    solver: Annotated[
        str, Option(metavar="NAME", help="highs, cplex, or any solver that Pyomo knows.")
    ] = "highs",
    workers: Workers = None,
    gap: Annotated[
        float | None,
        Option(
            metavar="G",
            help="Search until proven this close to the best, or to the time limit. By default "
            f"{options.DEFAULT_GAP:g}, or until the search stalls or little money is left to win.",
        ),
    ] = None,
    quick: Annotated[
        bool, Option("--quick", help="Without --gap, stop searching as early as a morning does.")
    ] = False,
    time_limit: Annotated[
        float,
        Option(
            metavar="SECONDS", help="For the whole command. The best valid bid is written by then."
        ),
    ] = options.DEFAULT_TIME_LIMIT_S,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Find tomorrow's bid from a topology and a scenario tree."""
    clock = Clock(time_limit)
    with ranks_for(method) as ranks, progress_line(quiet) as show:
        check_writable(out)
        result = hydrobid.bid(
            topology,
            tree,
            day=day,
            state=state,
            sold=sold,
            market=market,
            exchange_rate=exchange_rate,
            auction=auction,
            water_values=water_values,
            orders=orders,
            columns=columns,
            price_points=price_points,
            steps=steps,
            lookahead_curves=lookahead_curves,
            intraday=intraday,
            risk_weight=risk_weight,
            risk_level=risk_level,
            groups=groups,
            imbalance=imbalance,
            relax=relax,
            full_offer_price=full_offer_price,
            method=method,
            solver=solver,
            workers=ranks or workers,
            gap=gap,
            quick=quick,
            time_limit_s=clock.left_s,
            date_order=date_order,
            on_progress=show,
        )
        if show:
            show(hydrobid.Progress("Writing"))
        clock.writing(lambda: result.write(out))
    if not quiet:
        typer.echo("\n".join(summary_lines(result.summary, out)))
    show_remarks(result.summary, quiet)


def ranks_for(method: str) -> AbstractContextManager[Team | None]:
    preload = "hedging" if method == "hedging" else "decomposition.subproblems"
    return ranks_with_preload(f"hydrobid.solve.{preload}")


def summary_lines(summary: Mapping[str, Any], out: Path) -> Iterator[str]:
    gap = "unknown" if summary["gap"] is None else f"{summary['gap']:.3%}"
    if summary["gap"]:
        gap += f", or {summary['gap_money']:,.0f} {summary['currency']}"
    groups = summary["groups"].values()
    yield (
        f"Bid for {summary['day']} on {summary['market']}: {summary['name']}, "
        f"{counted(summary['scenarios'], 'scenario')}"
    )
    yield f"  Expected profit  {summary['profit']:,.0f} {summary['currency']} over the horizon"
    if summary["risk_weight"]:
        worst = f"{1 - summary['risk_level']:.4g}"
        yield f"  CVaR             {summary['cvar']:,.0f} in the worst {worst} of outcomes"
    is_matrix = summary["curve"] == "linear"
    yield (
        f"  Gap              {gap} ({summary['status'].replace('_', ' ')}; "
        f"{summary['method']}, {summary['seconds']:.1f} s)"
    )
    written = "  Written          {}; read {} before you send it"
    if blocks := summary["blocks"]:
        count = sum(group["blocks"] for group in blocks["groups"].values())
        within = counted(len(blocks["groups"]), "exclusive group")
        yield f"  Blocks           {count}, in {within}. The gap is to knowing all prices"
        if not blocks["beside_curves"]:
            yield written.format(out / "blocks.csv", out / "report.html")
            return
    if head := summary["head"]:
        outcome = "converged" if head["converged"] else "did not converge"
        yield f"  Heads            {outcome}; power is off by {head['largest_error']:.2%} at most"
    yield (
        f"  {'Matrix' if is_matrix else 'Curves'}           {summary['bid_periods']} periods "
        f"{'by' if is_matrix else 'of up to'} "
        f"{max(group['columns'] for group in groups)} {'prices' if is_matrix else 'steps'}"
        + (f", for each of {len(groups)} groups" if len(groups) > 1 else "")
        + f"; area lost {sum(group['area_lost'] for group in groups):,.1f}"
    )
    yield written.format(
        f"{out / 'bids.csv'}{' and blocks.csv' * bool(blocks)}", out / "report.html"
    )
