"""One file of inflow, with each series under the name that the file gives it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import yaml

from hydrobid.arrays import Floats, Ints
from hydrobid.downloads.inflow.flows import (
    Candidate,
    candidate_of,
    check_unlabelled,
    flows_among,
    measure_beside,
    warn_if_like_a_level,
    with_unit,
)
from hydrobid.errors import InputError
from hydrobid.files import netcdf
from hydrobid.files.cells import labels
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.layouts.declaration import Headings, Layout, folded, positions
from hydrobid.files.measured import without_gap_codes
from hydrobid.files.quantities import (
    FLOW,
    Measure,
    measure_in_title,
    measure_of,
    quantity_named,
    split_heading,
)
from hydrobid.files.table import Table, table_in
from hydrobid.files.text import FilePath, read_bytes
from hydrobid.files.times import Calendar, distinct
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.formats.scenarios.tree_units import AssetColumns
from hydrobid.horizon import DAY_S, SECONDS_PER_HOUR, Horizon, day_at, midnight_s
from hydrobid.scenarios.checks import MOST_SCENARIOS
from hydrobid.scenarios.ensemble import Ensemble, joined

UNNAMED = "inflow"  # an ensemble whose columns are only its members
MEMBER = re.compile(
    r"(?i)(m|e|s|ens(emble)?|mem(ber)?|medlem|run|scenario|year)?[ _#-]*\d+|control"
)
FIRST_YEAR = 1801


class GaugeLayout(Layout):
    flow: Headings = ()
    gauge: Headings = ()  # the columns with its name and its number
    gauge_in_title: str | None = None  # or a pattern that finds those above the table
    unit: str | None = None  # where the file does not say
    unit_in: Headings = ("unit",)  # the column with each row's unit
    parameter: Headings = ()  # the column with each row's quantity
    flow_parameter: Headings = ("*",)  # what that holds for a flow


@cache
def _layouts() -> list[GaugeLayout]:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    entries = yaml.load(Path(__file__).with_name("layouts.yaml").read_bytes(), loader)
    return list(map(GaugeLayout.model_validate, entries))


def read_flows(
    path: FilePath, calendar: Calendar, reservoirs: Collection[str], settled: Collection[str] = ()
) -> Ensemble:
    """Read one file's flows. A gauge's series gets its name and number: Atnasjø (2.32.0)."""
    table, known = inflow_table(path), set(map(folded, reservoirs))
    if table is None:
        tree = read_tree_file(
            path,
            calendar,
            assets=AssetColumns(
                FLOW, is_known=lambda name: folded(name.removeprefix("inflow:")) in known
            ),
        )
        return Ensemble.of_tree(tree, str(path))
    calendar = replace(calendar, first_year=FIRST_YEAR)
    if isinstance(table.layout, GaugeLayout):
        return joined(list(_gauges(table, table.layout, calendar, settled)))
    numeric = dict.fromkeys(table.numeric_positions())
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
    members_of = Counter(table.header[i].rpartition(":")[0] for i in numeric)
    if (count := max(members_of.values())) > MOST_SCENARIOS:
        raise table.header_error(
            f"it has {count} members, and the limit is {MOST_SCENARIOS}. Keep fewer."
        )
    beside = measure_beside(table, numeric)
    candidates = [candidate_of(table, i, known, beside) for i in numeric]
    if len(candidates) == 1:
        check_unlabelled(table, candidates[0], settled)
    sizes = flows_among(table, candidates, settled)
    columns = [i for k, i in enumerate(numeric) if k in sizes]
    values = without_gap_codes(table, columns, table.numbers(columns, gaps=True), is_flow=True)
    for k, row in zip(sizes, values, strict=True):
        warn_if_like_a_level(table, candidates[k], row)
    horizon, values = _in_order(table, calendar, values * np.c_[list(sizes.values())])
    names = [_name(candidates[k], settled) for k in sizes]
    if len({tuple(map(folded, name.split(":"))) for name in names}) < len(names):
        raise table.header_error("two columns are for the same asset. Keep one of them.")
    members: dict[str, dict[str, Floats]] = {}
    are_members = len(names) > 1 and not {*map(folded, names)} & known
    are_members = are_members and all(MEMBER.fullmatch(n.partition(" (")[0]) for n in names)
    for name, row in zip(names, values, strict=True):
        series, _, member = name.rpartition(":")
        if not series or not MEMBER.fullmatch(member.strip()) or folded(series) == UNNAMED:
            series, member = (UNNAMED, name) if are_members else (name, "s1")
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
        problem = (
            'it is no download from a known gauge service, and has no column "date" or "time".'
        )
        raise InputError.single(path, "", f"{problem} Head it as in date;Storvatn;Inntak.")
    return None if table.position("scenario") is not None else table


def _equally_likely(members: Collection[str]) -> dict[str, float]:
    return dict.fromkeys(members, 1 / len(members))


def _name(candidate: Candidate, settled: Collection[str]) -> str:
    is_settled = folded(candidate.heading) in map(folded, settled)
    return candidate.heading if is_settled else candidate.name


def _gauges(
    table: Table, layout: GaugeLayout, calendar: Calendar, settled: Collection[str]
) -> Iterator[Ensemble]:
    if not table.header:
        raise table.header_error("it has only times. Download it again, with the discharge.")
    declared = positions(table.header, layout.flow)
    describing = [i for heading in layout.gauge for i in positions(table.header, [heading])]
    column = next(
        iter(declared or [i for i in table.numeric_positions() if i not in describing]), 0
    )
    heading = table.header[column]

    def cells_under(*headings: str) -> list[str]:
        found = positions(table.header, headings)
        return labels(table.columns[found[0]]) if found else [""] * len(table.lines)

    described = (
        cells_under(*layout.unit_in),
        cells_under(*layout.parameter),
        *map(cells_under, layout.gauge),
    )
    series, series_of_row = distinct(list(zip(*described, strict=True)))
    in_title = re.search(layout.gauge_in_title, table.title) if layout.gauge_in_title else None
    candidates = []
    for unit, parameter, *words in series:
        name, *numbers = [*filter(None, in_title.groups() if in_title else words)] or [UNNAMED]
        name = with_unit(name, "".join(numbers))
        measure = measure_of(unit) or split_heading(heading)[1] or quantity_named(heading)
        if declared:
            measure = measure or measure_of(layout.unit or "") or measure_in_title(table.title)
        else:  # the service heads a flow otherwise
            measure = measure or Measure("another of the gauge's series")
        shown = with_unit(name, unit) if unit else heading
        if not positions([parameter], layout.flow_parameter):
            measure, shown = Measure(f"the parameter {parameter}"), with_unit(name, parameter)
        candidates.append(Candidate(name, shown, measure))
    for i, size in flows_among(table, candidates, settled).items():
        part = table.rows(np.flatnonzero(series_of_row == i))
        values = without_gap_codes(part, [column], part.numbers([column], gaps=True), is_flow=True)
        horizon, values = _in_order(part, calendar, values * size, is_gauge=True)
        flows = {_name(candidates[i], settled): values}
        yield Ensemble(str(table.source), horizon, flows, {"s1": 1}, is_measured=True)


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
