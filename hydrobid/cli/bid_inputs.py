"""The flags that describe a bid, for every command that takes them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Option

from hydrobid.cli import parameters
from hydrobid.cli.inflows import gauges_of
from hydrobid.cli.messages import progress_line
from hydrobid.engine.parallel.ranks import ranks_with_preload
from hydrobid.engine.parallel.team import Team
from hydrobid.options import DEFAULT_MARKET, taking_options

Command = TypeVar("Command", bound=Callable[..., None])

Auction = Annotated[
    Path | None, Option(metavar="FILE", help="The auction's reply, for its price limits.")
]
INPUTS = {
    "state": parameters.StateFile,
    "sold": parameters.Sold,
    "trades": parameters.Trades,
    "outages": parameters.Outages,
    "inflows": parameters.Inflows,
    "gauge": parameters.Gauge,
    "market": parameters.Market,
    "exchange_rate": parameters.ExchangeRate,
    "auction": Auction,
    "water_values": parameters.WaterValues,
    "date_order": parameters.DateOrder,
    "extend": parameters.Extend,
}


def taking_a_bids_flags(command: Command) -> Command:
    """The command gets them as **flags."""
    signature = inspect.signature(taking_options(parameters.flag_of)(command))
    files = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=DEFAULT_MARKET if name == "market" else None,
            annotation=annotation,
        )
        for name, annotation in INPUTS.items()
    ]
    own = [p for p in signature.parameters.values() if p.kind != p.KEYWORD_ONLY]
    options = [p for p in signature.parameters.values() if p.kind == p.KEYWORD_ONLY]
    command.__signature__ = signature.replace(parameters=own + files + options)  # type: ignore[attr-defined]
    return command


@contextmanager
def as_keywords(flags: dict[str, Any], quiet: bool) -> Iterator[dict[str, Any]]:
    """Those of `hydrobid.bid`, with any MPI ranks as workers, and with a line for progress."""
    with ranks_for(flags["method"]) as ranks, progress_line(quiet) as show:
        yield {name: value for name, value in flags.items() if name != "gauge"} | {
            "trades": flags["trades"] or None,
            "outages": flags["outages"] or None,
            "gauges": gauges_of(flags["gauge"]),
            "workers": ranks or flags["workers"],
            "on_progress": show,
        }


def ranks_for(method: str) -> AbstractContextManager[Team | None]:
    preload = "hedging" if method == "hedging" else "decomposition.subproblems"
    return ranks_with_preload(f"hydrobid.solve.{preload}")
