"""hydrobid reduce"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import hydrobid
from hydrobid.cli.parameters import DateOrder, Quiet
from hydrobid.options import DEFAULT_COLUMNS


def reduce(
    matrix: Annotated[
        Path, Argument(metavar="MATRIX", help="A table of times, with a column for each price.")
    ],
    out: Annotated[Path, Option(metavar="FILE", help="The CSV file to write.")],
    columns: Annotated[
        int, Option(metavar="N", help="The prices to keep, first and last included.")
    ] = DEFAULT_COLUMNS,
    market: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="Also round to this market's ticks, and check its rules."),
    ] = None,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Reduce a bid matrix to fewer price columns."""
    reduction = hydrobid.reduce_matrix(
        matrix, out, columns=columns, market=market, date_order=date_order
    )
    if not quiet:
        typer.echo(
            f"Kept {reduction.columns} of {reduction.columns_before} "
            f"columns for {reduction.day} in {out}. "
            f"Area lost: {reduction.area_lost:.2f} (MW times price, over all periods)."
        )
        if market is None:
            typer.echo("It was neither rounded nor checked for a market. To do so, give --market.")
