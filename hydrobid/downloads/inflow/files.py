"""One file of inflow, with each series under the name that the file gives it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import yaml

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import InputError, quoted
from hydrobid.files import netcdf
from hydrobid.files.cells import labels
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.layouts.declaration import Headings, Layout, folded, positions
from hydrobid.files.table import Table, table_in
from hydrobid.files.text import FilePath, read_bytes
from hydrobid.files.times import Calendar, distinct
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.horizon import DAY_S, SECONDS_PER_HOUR, Horizon, day_at, midnight_s
from hydrobid.scenarios.ensemble import Ensemble, joined

UNNAMED = "inflow"  # an ensemble whose columns are only its members
MEMBER = re.compile(
    r"(?i)(m|e|s|ens(emble)?|mem(ber)?|medlem|run|scenario|year)?[ _#-]*\d+|control"
)
UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*$")
M3S_IN = {"m3s": 1, "m3sec": 1, "cms": 1, "ls": 1e-3, "m3h": 1 / 3600, "mm3day": 1e6 / DAY_S}
OTHER_UNITS = ("m", "cm", "mm", "moh", "mm3", "mw", "mwh", "gwh", "c", "mmday", "eurmwh")
NO_VALUE = -9999  # in NVE's older files
FIRST_YEAR = 1801


class GaugeLayout(Layout):
    flow: Headings = ()  # by default the first column after the time
    gauge: Headings = ()  # the columns with its name and its number
    gauge_in_title: str | None = None  # or a pattern that finds those above the table


@cache
def _layouts() -> list[GaugeLayout]:
    entries = yaml.safe_load(Path(__file__).with_name("layouts.yaml").read_bytes())
    return list(map(GaugeLayout.model_validate, entries))


def read_flows(path: FilePath, calendar: Calendar, reservoirs: Collection[str]) -> Ensemble:
    """Read one file's flows. A gauge's series gets its name and number: Atnasjø (2.32.0)."""
    table = inflow_table(path)
    if table is None:
        tree = read_tree_file(path, calendar, full_name=lambda heading, _: heading)
        return Ensemble.of_tree(tree, str(path))
    calendar = replace(calendar, first_year=FIRST_YEAR)
    if isinstance(table.layout, GaugeLayout):
        return joined(list(_gauges(table, table.layout, calendar)))
    numeric = table.numeric_positions()
    known = set(map(folded, reservoirs))
    # A reservoir's column that holds no number is no remark, so its cells are reported.
    without_numbers = [
        i
        for i, heading in enumerate(table.header)
        if i not in numeric and folded(heading.removeprefix("inflow:")) in known
    ]
    table.numbers(without_numbers)
    table.raise_faults()
    if not numeric:
        raise table.header_error("no column holds numbers. Add one for each reservoir.")
    m3s_in = [[_m3s_in(table, f"{table.header[i]} {_bracketed(table.units[i])}")] for i in numeric]
    horizon, values = _in_order(table, calendar, table.numbers(numeric, gaps=True) * m3s_in)
    names = [UNIT.sub("", table.header[i]) for i in numeric]
    if len(set(map(folded, names))) < len(names):
        raise table.header_error("two columns are for the same asset. Keep one of them.")
    members: dict[str, dict[str, Floats]] = {}
    are_members = len(names) > 1 and not {*map(folded, names)} & known
    for name, row in zip(names, values, strict=True):
        series, _, member = name.rpartition(":")
        if not series or not MEMBER.fullmatch(member.strip()) or folded(series) == UNNAMED:
            is_member = are_members and all(map(MEMBER.fullmatch, names))
            series, member = (UNNAMED, name) if is_member else (name, "s1")
        members.setdefault(series.strip(), {})[member.strip()] = row
    return joined(
        [
            Ensemble(str(path), horizon, {name: np.array([*rows.values()])}, _equally_likely(rows))
            for name, rows in members.items()
        ]
    )


def inflow_table(path: FilePath) -> Table | None:
    """Return the file's table, or None if it is a scenario tree in CSV or NetCDF."""
    content = read_bytes(path, MOST_TABLE_BYTES)
    if content.startswith(netcdf.MARKS):
        return None
    if (table := table_in(content, path, _layouts())) is None:
        problem = 'it is no download from NVE or SMHI, and has no column "date" or "time".'
        raise InputError.single(path, "", f"{problem} Head it as in date;Storvatn;Inntak.")
    return None if table.position("scenario") is not None else table


def _equally_likely(members: Collection[str]) -> dict[str, float]:
    return dict.fromkeys(members, 1 / len(members))


def _bracketed(unit: str) -> str:
    return f"({unit.strip('()[]')})" if unit else ""


def _gauges(table: Table, layout: GaugeLayout, calendar: Calendar) -> Iterator[Ensemble]:
    column = next(iter(positions(table.header, layout.flow)), 0)
    described = [
        labels(table.columns[i])
        for heading in (*layout.gauge, "unit")
        for i in positions(table.header, [heading])[:1]
    ]
    gauges, gauge_of_row = distinct(list(zip(*described, strict=True)) or [()] * len(table.lines))
    for i, words in enumerate(gauges):
        part = table.rows(np.flatnonzero(gauge_of_row == i))
        if layout.gauge_in_title:
            named = re.search(layout.gauge_in_title, table.title)
            name = f"{named[1]} ({named[2]})" if named else UNNAMED
            in_title = re.search(r"(?i)enhet\s.*\s(\S+)\s*$", table.title)
            unit = _bracketed(in_title[1]) if in_title else ""
            heading = f"{table.header[column]} {unit}"
        else:
            name = f"{words[0]} ({words[1]})"
            heading = f"{words[0]} {_bracketed(words[-1])}"
        values = part.numbers([column], gaps=True)
        values = np.where(values == NO_VALUE, np.nan, values) * _m3s_in(table, heading)
        horizon, values = _in_order(part, calendar, values, is_gauge=True)
        yield Ensemble(str(table.source), horizon, {name: values}, {"s1": 1}, is_measured=True)


def _m3s_in(table: Table, heading: str) -> float:
    bracketed = UNIT.search(heading.replace("³", "3").replace("døgn", "day"))
    unit = folded(bracketed[1]) if bracketed else ""
    if unit in OTHER_UNITS:
        problem = f"{quoted(heading.strip())} is not a flow. Give the discharge, in m3/s."
        raise table.header_error(problem)
    return M3S_IN.get(unit, 1)


def _in_order(
    table: Table, calendar: Calendar, values: Floats, is_gauge: bool = False
) -> tuple[Horizon, Floats]:
    times_s, order = table.distinct_times(calendar)
    table.raise_faults()
    if (is_empty := np.isnan(values).all(axis=1)).any():
        raise table.header_error(
            f"series {is_empty.argmax() + 1} has no values. Download it again."
        )
    starts_s: Ints = times_s.astype(np.int64)
    step_s = int(np.diff(starts_s).min()) if len(starts_s) > 1 else DAY_S
    end_s = int(starts_s[-1] + np.diff(starts_s, prepend=starts_s[0] - DAY_S)[-1])
    zone = calendar.zone
    if abs(step_s - DAY_S) <= SECONDS_PER_HOUR:
        # A gauge stamps a day's mean at noon, or at midnight in summer time all year.
        days = [day_at(s + 3 * SECONDS_PER_HOUR, zone) for s in starts_s.tolist()]
        midnights_s = np.array([midnight_s(day, zone) for day in days])
        if is_gauge or np.array_equal(midnights_s, starts_s):
            starts_s = midnights_s
            end_s = midnight_s(day_at(end_s + 3 * SECONDS_PER_HOUR, zone), zone)
    return Horizon(starts_s, end_s), values[:, order]
