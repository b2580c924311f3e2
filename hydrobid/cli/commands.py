"""The subcommands of `hydrobid`, in the order of its help."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated

import typer

from hydrobid.cli import (
    after_auction,
    bid,
    example,
    inflows,
    morning,
    prices,
    reduce,
    replan,
    reserve_offer,
    rest_of_day,
    shop,
    tree,
    water_values,
)
from hydrobid.cli.messages import explained
from hydrobid.cli.studies import backtest, retrofit, stochastic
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
study_app = typer.Typer(
    help="The standard studies of a stochastic program.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
app.add_typer(study_app, name="study")


def _add(group: typer.Typer, *commands: Callable[..., None]) -> None:
    for command in commands:
        group.command()(explained(command))


_add(app, morning.morning, replan.replan, rest_of_day.offer, rest_of_day.settle)
_add(app, bid.bid, prices.prices, inflows.inflows)
_add(app, water_values.water_values, reserve_offer.reserve_offer)
_add(app, after_auction.order, after_auction.dispatch)
_add(app, after_auction.evaluate, backtest.backtest, reduce.reduce, shop.import_shop)
_add(app, retrofit.size, retrofit.simulate, bid.export, example.example)
_add(study_app, stochastic.value, stochastic.stability, stochastic.compare, stochastic.sweep)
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
