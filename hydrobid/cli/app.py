"""The `hydrobid` command: its subcommands, and how it ends."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Callable
from types import FrameType
from typing import Annotated

import typer

from hydrobid.cli import after_auction, backtest, bid, example, prices, reduce, retrofit, shop, tree
from hydrobid.cli.messages import explained
from hydrobid.version import __version__

app = typer.Typer(
    help="Day-ahead bids for hydropower and storage. To try it: hydrobid example demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
tree_app = typer.Typer(
    help="Make, reduce and combine scenario trees.", no_args_is_help=True, rich_markup_mode=None
)
app.add_typer(tree_app, name="tree")


def _add(group: typer.Typer, *commands: Callable[..., None]) -> None:
    for command in commands:
        group.command()(explained(command))


_add(app, bid.bid, prices.prices, after_auction.order, after_auction.dispatch)
_add(app, after_auction.evaluate, backtest.backtest, reduce.reduce, shop.import_shop)
_add(app, retrofit.size, retrofit.simulate, example.example)
_add(
    tree_app,
    tree.history,
    tree.like_days,
    tree.calibrate,
    tree.generation,
    tree.reduce,
    tree.cross,
    tree.branch,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"hydrobid {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def _as_interrupt(number: int, frame: FrameType | None) -> None:
    """A scheduler's request to stop counts as Ctrl-C, even in a job that ignores that."""
    handler = signal.getsignal(signal.SIGINT)
    (handler if callable(handler) else signal.default_int_handler)(number, frame)


def main() -> None:
    # Imports make millions of objects that stay, and hydrobid's own matrices are small.
    gc.set_threshold(200_000, 50, 100)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, _as_interrupt)
    try:
        app(prog_name="hydrobid")
    except SystemExit as end:
        if not any(thread.daemon for thread in threading.enumerate()):
            gc.freeze()  # which spares the shutdown a sweep through all of them
            raise
        # An interrupted solver may still be running, and would crash an orderly shutdown.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(end.code if isinstance(end.code, int) else 1)
