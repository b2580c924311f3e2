"""hydrobid example"""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

import hydrobid
from hydrobid.cli.parameters import Quiet


def example(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")],
    quiet: Quiet = False,
) -> None:
    """Write an example morning file, topologies, and synthetic prices and trees."""
    files = hydrobid.write_examples(folder)
    morning = shlex.quote((folder / "morning.yaml").as_posix())
    topology = shlex.quote((folder / "topologies/two-reservoir.yaml").as_posix())
    tree = shlex.quote((folder / "trees/two-reservoir.csv").as_posix())
    out = shlex.quote((folder / "bid").as_posix())
    if not quiet:
        typer.echo(
            f"Wrote {len(files)} examples in {folder.resolve()}. Prices and trees are synthetic.\n"
            f"Bid for tomorrow, or on a tree that is made already:\n"
            f"  hydrobid morning {morning}\n"
            f"  hydrobid bid {topology} {tree} --out {out}"
        )
