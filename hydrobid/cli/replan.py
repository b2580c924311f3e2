"""hydrobid replan"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import hydrobid
from hydrobid.cli.messages import progress_line, show_remarks, show_warning
from hydrobid.cli.parameters import Quiet
from hydrobid.errors import counted
from hydrobid.options import REPLAN_LIMIT_S

MOST_CHANGES_SHOWN = 12


def replan(
    file: Annotated[Path, Argument(metavar="FILE", help="The morning file.")],
    at: Annotated[
        str | None, Option(metavar="TIME", help="Plan from this moment on. By default from now.")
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
    """Plan the rest of what is sold, from the newest trades, outages and measurements."""
    from hydrobid.report.dispatch import to_trade_warning

    with progress_line(quiet) as show:
        plans = hydrobid.replan(file, at=at, time_limit_s=time_limit, on_progress=show)
    summaries = [done.summary for done in plans.values()]
    for folder, summary in zip(plans, summaries, strict=True) if not quiet else ():
        typer.echo("\n".join(_lines(summary, folder)))
    remarks = {
        key: dict.fromkeys(text for summary in summaries for text in summary[key])
        for key in ("notes", "warnings")
    }
    show_remarks(remarks, quiet)
    for folder, summary in zip(plans, summaries, strict=True):
        if summary["to_trade"]:
            show_warning(f"{to_trade_warning(summary)}\n  All are in {folder / 'to_trade.csv'}.")


def _lines(summary: Mapping[str, Any], folder: Path) -> Iterator[str]:
    changes = summary["changes"]
    yield f"Plan for {summary['day']}, from {summary['planned_from'][11:16]}: {summary['name']}"
    for reason in summary["reasons"]:
        yield f"  Why       {reason}"
    if summary["is_first_plan"]:
        yield "  Changes   This is the day's first plan"
    elif not changes:
        yield "  Changes   None. The orders stand"
    for change in changes[:MOST_CHANGES_SHOWN]:
        yield (
            f"  Changes   {change['from'][11:16]} to {change['to'][11:16]}, {change['asset']}: "
            f"{change['new_mw']:.1f} MW in place of {change['old_mw']:.1f}"
        )
    if (more := len(changes) - MOST_CHANGES_SHOWN) > 0:
        yield f"  Changes   and {counted(more, 'more change')}, which the report lists"
    to_trade = f"buy {summary['to_buy_mwh']:.1f} MWh and sell {summary['to_sell_mwh']:.1f} MWh"
    yield f"  To trade  {to_trade if summary['to_trade'] else 'Nothing'}"
    yield f"  Written   {folder / 'plan.csv'}, and the report {folder / 'dispatch.html'}"
