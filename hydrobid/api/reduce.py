"""Reducing a bid matrix on its own. It loads little, so that the command is quick."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from zoneinfo import ZoneInfo

from hydrobid.errors import OPTIONS, option_error, raise_faults
from hydrobid.files.atomic import replace_file
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.matrix import matrix_bytes, read_matrix
from hydrobid.horizon import day_at
from hydrobid.market.matrix import rounded, rule_breaches
from hydrobid.market.reduction import area_between, reduced
from hydrobid.options import DATE_ORDERS, DEFAULT_COLUMNS, choice_faults, range_faults

DEFAULT_ZONE = "Europe/Oslo"


@dataclass(frozen=True)
class Reduction:
    """`area_lost` lies between the curves before and after, in MW times price, over all periods."""

    columns_before: int
    columns: int
    area_lost: float
    day: date | None = field(default=None, compare=False)  # of delivery


@sparing_inputs()
def reduce_matrix(
    source: FilePath,
    out: FilePath,
    *,
    columns: int = DEFAULT_COLUMNS,
    market: FilePath | None = None,
    date_order: str | None = None,
) -> Reduction:
    """Reduce a file in bid_matrix.csv's layout. With a market, also round and validate it."""
    faults = [
        *range_faults("columns", columns, 2),
        *choice_faults("date_order", date_order, DATE_ORDERS),
    ]
    raise_faults(OPTIONS, faults)
    profile = None
    if market is not None:
        from hydrobid.formats.market import read_market

        profile = read_market(market)
    if profile is not None and profile.curve == "steps":
        raise option_error("market", f"{profile.name} takes steps, not a matrix. Choose another.")
    zone = ZoneInfo(DEFAULT_ZONE) if profile is None else profile.zone
    full = read_matrix(source, Calendar(zone, date_order))
    kept, day = reduced(full, columns), day_at(full.starts_s[0], zone)
    if profile is not None:
        rules = profile.on(day)
        kept = rounded(kept, rules)
        raise_faults(source, rule_breaches(kept, rules))
    replace_file(out, matrix_bytes(kept, zone))
    return Reduction(len(full.prices), len(kept.prices), area_between(full, kept), day)
