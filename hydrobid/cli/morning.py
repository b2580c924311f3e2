"""hydrobid morning"""

from __future__ import annotations

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import hydrobid
from hydrobid.cli.after_auction import dispatch_line
from hydrobid.cli.bid import ranks_for, summary_lines
from hydrobid.cli.clock import Clock
from hydrobid.cli.messages import progress_line, show_remarks, show_warning
from hydrobid.cli.parameters import Quiet, Workers
from hydrobid.cli.water_values import show_water_values
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import HydrobidError, InputError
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
    started_s = time.monotonic()
    from hydrobid.desk.morning_file import BidKeys, read_morning_file

    try:
        settings: BidKeys = read_morning_file(file).settings
    except InputError:
        settings = BidKeys()  # the fault is reported below, where only one MPI rank speaks
    renews = getattr(settings, "renew_water_values", False)

    def renew(team: Team | int | None, only_if_missing: bool) -> bool:
        with progress_line(quiet) as show:
            done = hydrobid.renew_water_values(
                file, day=day, only_if_missing=only_if_missing, workers=team, on_progress=show
            )
        if done:
            show_water_values(done, file.parent / str(settings.water_values), quiet)
        return done is not None

    with ranks_for(settings.method) as ranks:
        if renews and renew(ranks or workers, only_if_missing=True):
            started_s = time.monotonic()
        clock = Clock(settings.time_limit_s if time_limit is None else time_limit, started_s)
        with progress_line(quiet) as show:
            done = hydrobid.morning(
                file, day=day, workers=ranks or workers, time_limit_s=clock.left_s, on_progress=show
            )
        _show(done, quiet)
        try:
            if renews:
                renew(ranks or workers, only_if_missing=False)
        except HydrobidError as error:
            show_warning(f"The bid stands, but its water values could not be renewed. {error}")


def _show(done: Morning, quiet: bool) -> None:
    summary = done.result.summary
    if not quiet:
        lines = [dispatch_line(done.dispatch.summary)] if done.dispatch else []
        orders = [str(done.folder / name) for name in summary["morning"]["orders"] or ["bids.csv"]]
        lines += summary_lines(summary, done.folder)
        lines.append(f"  To send          {', '.join(orders)}. Nothing was sent")
        typer.echo("\n".join(lines))
    show_remarks(summary, quiet)
