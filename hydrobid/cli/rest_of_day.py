"""hydrobid offer and hydrobid settle"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import isnan
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import hydrobid
from hydrobid.cli.bid import summary_lines
from hydrobid.cli.messages import progress_line, show_remarks
from hydrobid.cli.parameters import FirstDay, LastDay, Quiet
from hydrobid.errors import counted
from hydrobid.options import REPLAN_LIMIT_S

MorningFile = Annotated[Path, Argument(metavar="FILE", help="The morning file.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]


def offer(
    file: MorningFile,
    to: Annotated[str, Option(metavar="MARKET", help="continuous, mfrr, ida1, ida2 or ida3.")],
    out: Out,
    at: Annotated[
        str | None, Option(metavar="TIME", help="Offer as at this moment. By default now.")
    ] = None,
    margin: Annotated[
        float, Option(metavar="PRICE", help="What each MWh must earn beyond its cost.")
    ] = 0,
    max_mw: Annotated[
        float | None, Option(metavar="MW", help="The most that a plant offers each way.")
    ] = None,
    firm: Annotated[
        bool, Option("--firm", help="Offer only what can be delivered if all of it is taken.")
    ] = False,
    quotes: Annotated[
        Path | None, Option(metavar="FILE", help="The market's bid and ask, for a battery's pairs.")
    ] = None,
    auction: Annotated[
        Path | None, Option(metavar="FILE", help="The intraday auction's reply, for order.json.")
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help=f"For the whole command. By default the file's, or {REPLAN_LIMIT_S:g}.",
        ),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Offer changes to the plan: intraday, in an intraday auction, or as mFRR."""
    with progress_line(quiet) as show:
        done = hydrobid.offer(
            file,
            to,
            out,
            at=at,
            margin=margin,
            max_mw=max_mw,
            firm=firm,
            quotes=quotes,
            auction=auction,
            time_limit_s=time_limit,
            on_progress=show,
        )
    if not quiet:
        lines = _offer_lines if isinstance(done, hydrobid.Offers) else _auction_lines
        typer.echo("\n".join(lines(done.summary, out)))
    show_remarks(done.summary, quiet)


def _auction_lines(summary: Mapping[str, Any], out: Path) -> Iterator[str]:
    yield from summary_lines(summary, out)
    orders = ", ".join(str(out / name) for name in summary["intraday_auction"]["orders"])
    yield f"  To send          {orders}. Nothing was sent"


def _offer_lines(summary: Mapping[str, Any], out: Path) -> Iterator[str]:
    yield f"Offers to {summary['to']}, from {summary['from']}: {summary['name']}"
    for plant, ways in summary["plants"].items():
        up_mwh, down_mwh = (ways[way]["offered_mwh"] for way in ("up", "down"))
        yield f"  {plant:<20}{up_mwh:>10,.1f} MWh up{down_mwh:>10,.1f} MWh down"
    for battery, profit in summary.get("pairs_profit", {}).items():
        yield f"  The pairs of {battery} lock in {profit:,.0f} {summary['currency']}"
    if cancelled := summary.get("cancelled"):
        yield f"  Cancels   {counted(cancelled, 'earlier bid')}"
    pairs = ["pairs.csv"] if "pairs_profit" in summary else []
    names = ", ".join(["offers.csv", *pairs, *summary["documents"]])
    yield f"  Written   {names} and the report offers.html, in {out}"


def settle(
    file: MorningFile, first_day: FirstDay, last_day: LastDay, out: Out, quiet: Quiet = False
) -> None:
    """Say what past days earned, and why that is not what their bids expected."""
    done = hydrobid.settle(file, first_day, last_day, out)
    summary = done.summary
    if not quiet:
        typer.echo(
            f"{summary['name']}, {summary['from']} to {summary['to']}, in {summary['currency']}"
        )
        totals = done.items.groupby("item", sort=False)["amount"].sum(min_count=1)
        lacking = {*summary["incomplete"], *(["total"] if summary["incomplete"] else [])}
        for name, amount in [*totals.items(), ("total", summary["total"])]:
            figure = "not known" if isnan(amount) else f"{round(amount):,}"
            remark = "  incomplete" if name in lacking and not isnan(amount) else ""
            typer.echo(f"  {name:<18}{figure:>14}{remark}")
        typer.echo(
            f"  Written   {out / 'settlement.csv'}, and the report {out / 'settlement.html'}"
        )
    show_remarks(summary, quiet)
