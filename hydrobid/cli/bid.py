"""hydrobid bid"""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import hydrobid
from hydrobid import options
from hydrobid.cli.messages import DateOrder, Quiet, progress_line
from hydrobid.errors import counted
from hydrobid.formats.atomic import check_writable


def bid(
    topology: Annotated[Path, Argument(metavar="TOPOLOGY", help="The assets, as YAML.")],
    tree: Annotated[Path, Argument(metavar="TREE", help="The scenarios, as CSV, xlsx or NetCDF.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the bid and its report.")],
    day: Annotated[
        str | None,
        Option(
            metavar="YYYY-MM-DD",
            help="The delivery day. By default the first whole day on which prices differ.",
        ),
    ] = None,
    market: Annotated[
        str, Option(metavar="NAME|FILE", help="nordpool, epex, or a file of rules.")
    ] = options.DEFAULT_MARKET,
    columns: Annotated[
        int, Option(metavar="N", help="The most prices in the matrix, floor and cap included.")
    ] = options.DEFAULT_COLUMNS,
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
    workers: Annotated[
        int | None,
        Option(metavar="N", help="The processes that decompose uses. By default all cores."),
    ] = None,
    gap: Annotated[
        float, Option(metavar="G", help="Stop when proven this close to the best.")
    ] = options.DEFAULT_GAP,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="Stop searching then, and write the best valid bid.")
    ] = options.DEFAULT_TIME_LIMIT_S,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Find tomorrow's bid from a topology and a scenario tree."""
    with hydrobid.mpi_ranks() as ranks, progress_line(quiet) as show:
        check_writable(out)
        result = hydrobid.bid(
            topology,
            tree,
            day=day,
            market=market,
            columns=columns,
            groups=groups,
            imbalance=imbalance,
            relax=relax,
            full_offer_price=full_offer_price,
            method=method,
            solver=solver,
            workers=workers if ranks is None else ranks,
            gap=gap,
            time_limit_s=time_limit,
            date_order=date_order,
            on_progress=show,
        )
        if show:
            show(hydrobid.Progress("Writing"))
        result.write(out)
    if not quiet:
        typer.echo("\n".join(_summary_lines(result.summary, out)))
    for warning in result.summary["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)


def _summary_lines(summary: Mapping[str, Any], out: Path) -> Iterator[str]:
    gap = "unknown" if summary["gap"] is None else f"{summary['gap']:.3%}"
    groups = summary["groups"].values()
    yield (
        f"Bid for {summary['day']} on {summary['market']}: {summary['name']}, "
        f"{counted(summary['scenarios'], 'scenario')}"
    )
    yield f"  Expected profit  {summary['profit']:,.0f} {summary['currency']} over the horizon"
    yield (
        f"  Gap              {gap} ({summary['status'].replace('_', ' ')}; "
        f"{summary['method']}, {summary['seconds']:.1f} s)"
    )
    yield (
        f"  Matrix           {summary['bid_periods']} periods by "
        f"{max(group['columns'] for group in groups)} prices"
        + (f", for each of {len(groups)} groups" if len(groups) > 1 else "")
        + f"; area lost {sum(group['area_lost'] for group in groups):,.1f}"
    )
    yield f"  Written          {out / 'bids.csv'}; read {out / 'report.html'} before you send it"
