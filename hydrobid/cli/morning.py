"""hydrobid morning"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import hydrobid
from hydrobid.cli.after_auction import dispatch_line
from hydrobid.cli.bid import summary_lines
from hydrobid.cli.bid_inputs import ranks_for
from hydrobid.cli.messages import progress_line, show_remarks
from hydrobid.cli.parameters import Quiet, Workers
from hydrobid.cli.water_values import show_water_values
from hydrobid.options import DEFAULT_TIME_LIMIT_S

if TYPE_CHECKING:
    from hydrobid import Morning


def morning(
    file: Annotated[
        Path, Argument(metavar="FILE", help="YAML with topology, prices, area and out.")
    ],
    day: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="The delivery day. By default tomorrow.")
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help=f"For the whole command. By default the file's, or {DEFAULT_TIME_LIMIT_S:g}.",
        ),
    ] = None,
    workers: Workers = None,
    quiet: Quiet = False,
) -> None:
    """Dispatch yesterday's bid, and make tomorrow's with its order."""
    shown: list[Morning] = []
    with ranks_for("auto") as ranks, progress_line(quiet) as show:

        def show_bid(done: Morning) -> None:
            shown.append(done)
            if show:
                show.clear()
            _show(done, quiet)

        done = hydrobid.morning(
            file,
            day=day,
            workers=ranks or workers,
            time_limit_s=time_limit,
            on_progress=show,
            on_bid=show_bid,
        )
    if done.water_values and done.water_values is not shown[0].water_values:
        show_water_values(done.water_values, quiet)


def _show(done: Morning, quiet: bool) -> None:
    summary = done.result.summary
    if done.water_values:
        show_water_values(done.water_values, quiet)
    if not quiet:
        lines = [dispatch_line(done.dispatch.summary)] if done.dispatch else []
        orders = [str(done.folder / name) for name in summary["morning"]["orders"] or ["bids.csv"]]
        lines += summary_lines(summary, done.folder)
        lines.append(f"  To send          {', '.join(orders)}. Nothing was sent")
        typer.echo("\n".join(lines))
    show_remarks(summary, quiet)
