"""Inflow from gauges, tables and ensembles."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
import pandas as pd

from hydrobid.api.inputs import calendar_of, paths_of
from hydrobid.downloads.inflow.files import inflow_table
from hydrobid.downloads.inflow.gauges import Gauges, read_inflow
from hydrobid.errors import InputError, warn
from hydrobid.files.layouts.declaration import folded
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.formats.scenarios.tree_table import OUR_UNITS, PLAIN_HEADINGS
from hydrobid.horizon import day_at, midnight_s
from hydrobid.options import DEFAULT_MARKET
from hydrobid.scenarios.combining import crossed
from hydrobid.scenarios.tree import ScenarioTree

OTHER_KINDS = ("available", "min_energy", "max_energy", "charge_efficiency", "discharge_efficiency")
PLAIN = set(map(folded, (*PLAIN_HEADINGS, *OTHER_KINDS)))


def read_inflows(
    files: FilePath | Sequence[FilePath],
    *,
    gauges: Gauges | None = None,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
) -> pd.DataFrame:
    """In m3/s by the start of the period, with a column inflow:RESERVOIR for each.

    `gauges` gives a reservoir a share of a gauge, as in {"upper": "0.8 * Atnasjø"}. An ensemble has
    a column inflow:RESERVOIR:MEMBER for each member. A gap is NaN.
    """
    calendar = calendar_of(market, date_order)
    found = read_inflow(_some(files), gauges or {}, calendar)
    times = pd.to_datetime(found.horizon.starts_s, unit="s", utc=True).tz_convert(calendar.zone)
    columns = {
        f"{name}:{member}" if len(found.members) > 1 else name: row
        for name, values in found.series.items()
        for member, row in zip(np.arange(len(values)) + 1, values, strict=True)
    }
    return pd.DataFrame(columns, times.rename("time"))


def with_inflows(
    tree: ScenarioTree,
    files: FilePath | Sequence[FilePath],
    *,
    gauges: Gauges | None = None,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
) -> ScenarioTree:
    """Each of the tree's scenarios with each member of the inflow in these files."""
    calendar, flows = calendar_of(market, date_order), []
    for path in _some(files):
        if is_inflow(path, bool(gauges)):
            flows.append(path)
        else:
            tree = crossed(tree, read_tree_file(path, calendar))
    return crossed(tree, _over(tree, flows, gauges or {}, calendar)) if flows else tree


def _over(
    tree: ScenarioTree, paths: Sequence[FilePath], gauges: Gauges, calendar: Calendar
) -> ScenarioTree:
    horizon, zone = tree.horizon, calendar.zone
    day_end_s = midnight_s(day_at(horizon.starts_s[0], zone) + timedelta(1), zone)
    return read_inflow(paths, gauges, calendar).over(horizon, day_end_s, zone, warn)


def is_inflow(path: FilePath, has_gauges: bool) -> bool:
    """And not a tree, which keeps its nodes and its other series as they are."""
    if (table := inflow_table(path)) is None:
        return has_gauges
    kinds = {folded(OUR_UNITS.sub("", heading).partition(":")[0]) for heading in table.header}
    return table.layout is not None or not kinds & PLAIN


def _some(files: FilePath | Sequence[FilePath]) -> list[FilePath]:
    if not (paths := paths_of(files)):
        raise InputError.single("the inflow", "", "no file is named. Give at least one.")
    return paths
