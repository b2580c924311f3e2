"""The arguments and flags that several commands share."""

from __future__ import annotations

from dataclasses import Field
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from hydrobid.options import BidOptions, typed_as

# The flags that are not simply their keyword with hyphens.
FLAGS = {
    "time_limit_s": "--time-limit",
    "first_day": "--from",
    "last_day": "--to",
    "capacity_mw": "--capacity",
    "history_capacity_mw": "--history-capacity",
    "designs": "--design",
    "strategies": "--strategy",
    "gauges": "--gauge",
    "target_wmae": "--wmae",
    "times": "--at",
}

Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only warnings and errors.")]
DateOrder = Annotated[
    str | None, Option(metavar="dmy|mdy", help="How to read a date such as 03/04/2026 in a table.")
]
Market = Annotated[
    str, Option(metavar="NAME|FILE", help="nordpool, epex, nyiso, or a file of rules.")
]
TopologyFile = Annotated[Path, Argument(metavar="TOPOLOGY", help="The assets, as YAML.")]
TreeFile = Annotated[Path, Argument(metavar="TREE", help="The scenarios, as CSV, xlsx or NetCDF.")]
TreeOut = Annotated[Path, Option(metavar="TREE", help="The tree to write, as .csv or .nc.")]
PriceFiles = Annotated[
    list[Path],
    Argument(metavar="PRICES...", help="Price downloads, or a table with a time column."),
]
Area = Annotated[
    str | None, Option(metavar="NAME", help="The bidding area, where the files have several.")
]
Currency = Annotated[
    str | None,
    Option(metavar="CODE", help="The currency, where the files have several. By default EUR."),
]
Day = Annotated[str, Option(metavar="YYYY-MM-DD", help="The delivery day.")]
FirstDay = Annotated[str, Option("--from", metavar="YYYY-MM-DD", help="The first day.")]
LastDay = Annotated[str, Option("--to", metavar="YYYY-MM-DD", help="The last day.")]
ResumableOut = Annotated[
    Path, Option(metavar="DIR", help="The folder. A stopped run goes on from it.")
]
Scenarios = Annotated[int, Option(metavar="N", help="The number of scenarios.")]
Days = Annotated[int, Option(metavar="N", help="The days to cover, from the delivery day on.")]
Gap = Annotated[float, Option(metavar="G", help="Stop when this close to the bound.")]
Ratios = Annotated[
    tuple[float, float],
    Option(metavar="SURPLUS SHORTFALL", help="The shares of the price at which deviations settle."),
]
StateFile = Annotated[
    Path | None,
    Option(
        "--state",
        metavar="FILE",
        help="The state to start from: measured at any time, or as dispatch wrote it.",
    ),
]
Sold = Annotated[
    Path | None,
    Option(metavar="FILE", help="The day-ahead volumes of the hours whose auction is over."),
]
Trades = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="A table of trades, or Nord Pool's reply. Repeat it for more."),
]
Outages = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="A table of what is out or derated. Repeat it for more."),
]
Layout = Annotated[
    Path | None, Option(metavar="FILE", help="The layout of price downloads that are not known.")
]
OtherAuction = Annotated[
    bool, Option("--other-auction", help="Take prices that are not the day-ahead auction's.")
]
ExchangeRate = Annotated[
    float | None,
    Option(metavar="RATE", help="What a euro costs in the prices' currency, for the price limits."),
]
Inflows = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="A gauge's download, a table or an ensemble. Repeat it for more."),
]
Gauge = Annotated[
    list[str] | None,
    Option(
        metavar="RESERVOIR=SCALE*GAUGE", help="A reservoir's share of a gauge. Repeat for more."
    ),
]
Drivers = Annotated[
    list[Path] | None,
    Option(
        metavar="FILE", help="Forecasts that drive the price, such as of wind. Repeat for more."
    ),
]
Holidays = Annotated[
    str | None,
    Option(metavar="COUNTRY", help="Whose holidays count, or none. By default the area's."),
]
Model = Annotated[str, Option(metavar="linear|boosted", help="The price forecast's model.")]
Spread = Annotated[float, Option(metavar="FACTOR", help="Widen or narrow the fan.")]
Extend = Annotated[
    Path | None,
    Option(metavar="FILE.py", help="Run this code, and add its extend(scenario) to the model."),
]
WaterValues = Annotated[
    Path | None,
    Option(metavar="DIR", help="Computed water values, in place of the topology's end values."),
]


def flag_of(declared: Field[Any]) -> Any:
    """An option of the bid as a parameter of a command."""
    details, flag = (
        declared.metadata,
        FLAGS.get(declared.name, "--" + declared.name.replace("_", "-")),
    )
    if declared.default is True:
        flag += "/--no-" + flag.removeprefix("--")
    metavar = "|".join(details["choices"]) if "choices" in details else details.get("metavar")
    return Annotated[typed_as(declared), Option(flag, metavar=metavar, help=details["help"])]


def _shared(name: str) -> Any:
    """One of the bid's flags that other commands take too."""
    return flag_of(BidOptions.__dataclass_fields__[name]).__metadata__[0]


PricePoints = Annotated[str, _shared("price_points")]
Steps = Annotated[int, _shared("steps")]
Workers = Annotated[int | None, _shared("workers")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="For the whole command.")]
