"""A scenario tree as a table: a row for each scenario and time, or a column for each scenario."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import Fault, counted, nearest, quoted
from hydrobid.files.cells import labels
from hydrobid.files.columns import FAULTS_SHOWN_PER_KIND, heading_key
from hydrobid.files.numbers import is_number
from hydrobid.files.table import Table
from hydrobid.files.times import Calendar
from hydrobid.formats.scenarios.tree_money import money_in
from hydrobid.formats.scenarios.tree_units import AssetColumns, converted, series_name
from hydrobid.horizon import Horizon, time_label
from hydrobid.scenarios.checks import MOST_PERIODS, MOST_SCENARIOS, size_faults

PLAIN_HEADINGS = (
    "scenario",
    "probability",
    "node",
    "price",
    "obligation",
    "intraday_price",
    "surplus_ratio",
    "shortfall_ratio",
)
OUR_UNITS = re.compile(
    r"\s*[(\[](\S+ ?/ ?[km]wh|eur|nok|sek|dkk|usd|[€$]|m[3³]/?s|mw|%|-)[)\]]$", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Grid:
    """A table's values by scenario and period. A faulty or missing cell is NaN."""

    scenarios: list[str]
    starts_s: Ints
    series: dict[str, Floats]
    probability: Floats | None
    nodes: NDArray[Any] | None
    lines: Ints
    is_wide: bool
    currency: str | None

    def locate(self, name: str, s: int, t: int) -> str:
        column = self.scenarios[s] if self.is_wide and name == "price" else name
        return f"line {self.lines[s, t]}, {quoted(column)[1:-1]}"


def gridded(table: Table, calendar: Calendar, assets: AssetColumns | None = None) -> Grid | None:
    """The table's tree, as far as it can be made out. Faults are added to the table's.

    With `assets`, its columns are series of assets, and never scenarios of the price.
    """
    position, full_name = _named_columns(table, assets), assets.full_name if assets else None
    is_wide = not full_name and "scenario" not in position and "price" not in position
    meant = nearest("scenario", filter(str.isalpha, position), cutoff=0.75)
    if meant not in (None, "scenario") and not is_wide:
        problem = f'there is a column {quoted(meant)}, but none named "scenario". Rename it.'
        table.report_header(problem)
        return None
    scenarios, scenario_of_row = _scenarios(table, position.pop("scenario", None))
    # Counted before the slow parsing. One time may have a few spellings.
    if len(scenarios) > MOST_SCENARIOS or len(set(table.time_cells)) > 2 * MOST_PERIODS:
        table.faults.extend(size_faults(len(scenarios), len(set(table.time_cells))))
        return None
    times_s = table.times(calendar, scenario_of_row)
    node_column = position.pop("node", None)
    # A column without a single number is a remark, unless its name says otherwise.
    numeric = {
        name: i
        for name, i in position.items()
        if name in PLAIN_HEADINGS
        or ":" in (full_name(name, False) if full_name else name)
        or any(map(is_number, set(table.columns[i])))
    }
    if full_name:
        is_alone = len(numeric.keys() - {"probability"}) == 1
        named = [
            (n if n == "probability" else full_name(n, is_alone), i) for n, i in numeric.items()
        ]
        numeric = dict(named)
        if len(numeric) < len(named):
            table.report_header("two columns are for the same asset. Keep one of them.")
    paths = [name for name in numeric if is_wide and name not in PLAIN_HEADINGS and ":" not in name]
    starts_s = np.unique(times_s[~np.isnan(times_s)]).astype(np.int64)
    too_large = list(size_faults(len(paths) or len(scenarios), len(starts_s)))
    if too_large:
        if len(starts_s) or not table.faults:
            table.faults.extend(too_large)
        return None
    prices = {n: i for n, i in numeric.items() if n in (*paths, "price", "intraday_price")}
    currency, factors = money_in(table, prices)
    values = dict(zip(numeric, table.numbers([*numeric.values()], is_money=True), strict=True))
    values |= {name: (values[name] * by).round(8) for name, by in factors.items() if by != 1}
    periods = starts_s.searchsorted(np.nan_to_num(times_s)).clip(max=len(starts_s) - 1)
    hours = Horizon(starts_s).hours[periods] if len(starts_s) > 1 else None
    values |= converted(table, numeric, values, hours, assets)
    rows = _row_of_each_cell(table, calendar, scenarios, scenario_of_row, times_s, starts_s)
    shared = (rows >= 0).sum(axis=0) * 2 >= len(scenarios)
    rows, starts_s = rows[:, shared], starts_s[shared]

    series = {name: np.append(column, np.nan)[rows] for name, column in values.items()}
    given = series.pop("probability", None)
    nodes = None if node_column is None else np.array(labels(table.columns[node_column]))[rows]
    lines = table.lines[rows]
    if paths:
        if given is not None or nodes is not None:
            problem = 'probabilities and nodes need a column "scenario", with a row for each time.'
            table.report_header(problem)
        price = np.concatenate([series.pop(name) for name in paths])
        common = {name: np.broadcast_to(row, price.shape) for name, row in series.items()}
        lines = np.broadcast_to(lines, price.shape)
        return Grid(paths, starts_s, {"price": price, **common}, None, None, lines, True, currency)
    probability = None if given is None else _one_each(table, given, rows, scenarios)
    return Grid(scenarios, starts_s, series, probability, nodes, lines, False, currency)


def _named_columns(table: Table, assets: AssetColumns | None) -> dict[str, int]:
    position: dict[str, int] = {}
    for i, heading in enumerate(table.header):
        name = OUR_UNITS.sub("", series_name(heading, assets))
        kind, colon, asset = name.partition(":")
        if colon and kind.replace("_", "").strip().isalpha():
            name = f"{kind.strip().casefold()}:{asset.strip()}"
        elif (key := "_".join(name.casefold().split())) in PLAIN_HEADINGS:
            name = key
        if position.setdefault(name, i) != i or heading_key(name) == "time":
            problem = f"the column {quoted(heading)} is repeated. Keep one, or rename one."
            table.report_header(problem)
    return position


def _scenarios(table: Table, column: int | None) -> tuple[list[str], Ints]:
    """Return the scenarios' names, with s2 before s10, and the position of each row's scenario."""
    if column is None:
        return ["s1"], np.zeros(len(table.lines), dtype=np.int64)
    cells = labels(table.columns[column])
    names = sorted(set(cells) - {""}, key=_natural_key)
    position = {name: i for i, name in enumerate(names)} | {"": -1}
    of_row = np.fromiter(map(position.__getitem__, cells), np.int64, len(cells))
    problem = "the cell is empty. Name the scenario in every row."
    table.report("scenario", dict.fromkeys(np.flatnonzero(of_row < 0).tolist(), problem))
    return names, of_row


def _natural_key(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name


def _row_of_each_cell(
    table: Table,
    calendar: Calendar,
    scenarios: Sequence[str],
    scenario_of_row: Ints,
    times_s: Floats,
    starts_s: Ints,
) -> Ints:
    """Return the table's row for each scenario and period, or -1 where it has none.

    Repeated, misaligned and missing rows are reported.
    """
    usable = np.flatnonzero(~np.isnan(times_s) & (scenario_of_row >= 0))
    cell = scenario_of_row[usable] * len(starts_s) + np.searchsorted(starts_s, times_s[usable])
    rows = np.full((len(scenarios), len(starts_s)), -1)
    cells, first = np.unique(cell, return_index=True)
    rows.flat[cells] = usable[first]
    originals = rows.flat[cell]
    repeats = originals != usable
    table.report(
        "time",
        {
            row: f"this row repeats the time of line {table.lines[original]}. Keep one of them."
            for row, original in zip(usable[repeats].tolist(), originals[repeats], strict=True)
        },
    )

    holders = (rows >= 0).sum(axis=0)
    is_stray = holders * 2 < len(scenarios)
    misaligned = {
        int(rows[s, t]): f"only {holders[t]} of the {len(scenarios)} scenarios have a row for "
        f"{time_label(starts_s[t], calendar.zone)}. Give all scenarios the same times."
        for s, t in np.argwhere((rows >= 0) & is_stray)[:1000]
    }
    table.report("time", misaligned)
    missing = (rows < 0) & ~is_stray
    if len(usable) == len(times_s):  # otherwise the faulty rows are the missing ones
        for s in np.flatnonzero(missing.any(axis=1))[:FAULTS_SHOWN_PER_KIND]:
            times = [time_label(start_s, calendar.zone) for start_s in starts_s[missing[s]][:3]]
            problem = (
                f"it is missing {counted(int(missing[s].sum()), 'row')} that others have, such as "
                f"{', '.join(times)}. Give all scenarios the same times."
            )
            table.faults.append(Fault(f"scenario {quoted(scenarios[s])}", problem))
    return rows


def _one_each(table: Table, given: Floats, rows: Ints, scenarios: Sequence[str]) -> Floats:
    """Return each scenario's probability, and report the rows that give it another."""
    usual = np.sort(given, axis=1)[np.arange(len(given)), (~np.isnan(given)).sum(axis=1) // 2]
    differing = {
        int(rows[s, t]): f"{given[s, t]:g} differs from the {usual[s]:g} in other rows of scenario "
        f"{quoted(scenarios[s])}. Give each scenario one probability."
        for s, t in np.argwhere(np.abs(given - usual[:, None]) > 1e-9)[:1000]
    }
    table.report("probability", differing)
    return usual
