"""hydrobid import-shop"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import hydrobid
from hydrobid.cli.parameters import Market, Quiet
from hydrobid.errors import counted
from hydrobid.options import DEFAULT_MARKET


def import_shop(
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...", help="SHOP's YAML, ASCII or commands. Later files overlay earlier."
        ),
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write.")],
    time_zone: Annotated[
        str, Option(metavar="ZONE", help="The zone of the files' times, such as Europe/Oslo.")
    ] = "UTC",
    market: Market = DEFAULT_MARKET,
    quiet: Quiet = False,
) -> None:
    """Turn a SHOP model into a topology and a tree."""
    imported = hydrobid.import_shop(files, time_zone=time_zone)
    imported.write(out, market=market)
    if not quiet:
        river = imported.topology
        size = counted(len(river.reservoirs), "reservoir"), counted(len(river.plants), "plant")
        typer.echo(
            f"{imported}\nWrote {' and '.join(size)} to {out / 'topology.yaml'}, "
            f"{len(imported.tree.horizon)} periods to {out / 'tree.csv'}, "
            "and the above to notes.txt."
        )
