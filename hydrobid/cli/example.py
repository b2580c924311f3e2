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
    paths = ("morning.yaml", "topologies/two-reservoir.yaml", "trees/two-reservoir.csv", "bid")
    morning, topology, tree, out = (shlex.quote((folder / path).as_posix()) for path in paths)
    if not quiet:
        typer.echo(
            f"Wrote {len(files)} examples in {folder.resolve()}. Prices and trees are synthetic.\n"
            f"Bid for tomorrow, or on a tree that is made already:\n"
            f"  hydrobid morning {morning}\n"
            f"  hydrobid bid {topology} {tree} --out {out}"
        )
