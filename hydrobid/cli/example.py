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
    """Write example topologies and synthetic scenario trees."""
    files = hydrobid.write_examples(folder)
    paths = ("topologies/two-reservoir.yaml", "trees/two-reservoir.csv", "bid")
    topology, tree, out = (shlex.quote((folder / path).as_posix()) for path in paths)
    if not quiet:
        typer.echo(
            f"Wrote {len(files)} examples in {folder.resolve()}. The trees are synthetic. Next:"
        )
        typer.echo(f"  hydrobid bid {topology} {tree} --out {out}")
