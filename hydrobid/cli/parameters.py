"""The arguments and flags that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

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
Scenarios = Annotated[int, Option(metavar="N", help="The number of scenarios.")]
Days = Annotated[int, Option(metavar="N", help="The days to cover, from the delivery day on.")]
