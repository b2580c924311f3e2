"""Tables with a row for each period: meter values, balancing prices, and intraday quotes."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.series_kinds import matching_name
from hydrobid.downloads.prices.quotes import inferred_ends
from hydrobid.errors import Fault, InputError, collected, listed, quoted, suggestion, warn
from hydrobid.files.cells import labels
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.measured import (
    heading_of,
    is_unit_heading,
    megawatts,
    prices_per_mwh,
    warn_of_unread,
)
from hydrobid.files.quantities import ENERGY, POWER, quantity_named, split_heading
from hydrobid.files.table import TIME_HEADINGS, Table, parse_table
from hydrobid.files.text import FilePath, read_bytes
from hydrobid.files.times import Calendar
from hydrobid.files.units import CODES, unit_in
from hydrobid.formats.facts.columns import (
    column_of,
    columns_under,
    distinct_files,
    other_columns,
    without_unit,
)
from hydrobid.horizon import QUARTER_S, SECONDS_PER_HOUR, time_label
from hydrobid.market.currency import agreed_currency
from hydrobid.scenarios.history import TimeSeries

BALANCING_PRICES = ("imbalance", "up", "down")
ACTIVATED = ("activated_up_mw", "activated_down_mw")
MONEY_AT_END = re.compile(rf"(?i)[ _]({'|'.join(CODES)})([ _/](per[ _])?[km]wh)?$")

Columns = Callable[[Table, Floats], Mapping[str, Floats]]  # from a table and its rows' hours


def read_meters(
    paths: Iterable[FilePath], plants: Collection[str], calendar: Calendar
) -> dict[str, TimeSeries]:
    """By plant, in MW. An empty cell is a gap."""

    def columns(table: Table, hours: Floats) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        for i, heading in enumerate(table.header):
            name = matching_name(heading, plants) or matching_name(without_unit(heading), plants)
            if name in found:
                table.report_header(f"two columns are for {quoted(name)}. Remove one.")
            elif name is not None:
                found[name] = megawatts(table, i, hours, gaps=True, name=name)
            elif heading and i != column_of(table, ("minutes",)) and not is_unit_heading(heading):
                hint = suggestion(heading, plants)
                warn(f"In {table.source}, {quoted(heading)} is no plant, and was not used. {hint}")
        return found

    return _read(paths, calendar, columns)


def read_balancing(
    paths: Iterable[FilePath], calendar: Calendar, currency: str, required: Collection[str]
) -> dict[str, TimeSeries]:
    found = _read(paths, calendar, _named((*BALANCING_PRICES, *ACTIVATED), required, currency))
    never_s = np.zeros(0, dtype=np.int64)
    nothing = TimeSeries(never_s, never_s, np.zeros(0), calendar.zone)
    return dict.fromkeys(required, nothing) | found


def read_quotes(path: FilePath, calendar: Calendar, currency: str) -> dict[str, TimeSeries]:
    """`bid` is what a buyer pays now, and `ask` what a seller asks."""
    named = _named(("bid", "ask", "bid_mw", "ask_mw"), ("bid", "ask"), currency)

    def columns(table: Table, hours: Floats) -> Mapping[str, Floats]:
        found = named(table, hours)
        crossed = np.flatnonzero(found["bid"] > found["ask"]).tolist()
        problem = "it is above the ask. Give as bid the price at which you can sell."
        table.report("bid", dict.fromkeys(crossed, problem))
        for name in found.keys() - {"bid", "ask"}:
            negative = np.flatnonzero(found[name] < 0).tolist()
            table.report(name, dict.fromkeys(negative, "it is negative. Give the MW on offer."))
        return found

    return _read([path], calendar, columns)


def _named(names: Collection[str], required: Collection[str], currency: str) -> Columns:
    def columns(table: Table, hours: Floats) -> dict[str, Floats]:
        found, unread = {}, {*other_columns(table)} & {*table.numeric_positions()}
        for name in names:
            if (i := _column_for(name, table, currency)) is None:
                continue
            unread.discard(i)
            if name.endswith("_mw"):
                found[name] = megawatts(table, i, hours, gaps=True)
                continue
            found[name], currencies = prices_per_mwh(table, i, currency)
            for stated in set(currencies):
                agreed_currency({"the day-ahead prices": currency, str(table.source): stated})
        if lacking := [name for name in required if name not in found]:
            raise table.header_error(f"it has no column {listed(lacking)}. Add or rename it.")
        warn_of_unread(table, sorted(unread))
        return found

    return columns


def _column_for(name: str, table: Table, currency: str) -> int | None:
    """Return the column with this name. Of several, that in the wanted currency."""
    is_power = name.endswith("_mw")
    spellings = (name, name.removesuffix("_mw")) if is_power else (name, f"{name}_price")
    found = []
    for i, heading in enumerate(table.header):
        bare, measure = split_heading(heading, table.units[i])
        has_power = measure is not None and measure.quantity in (POWER, ENERGY)
        if not has_power:
            bare = MONEY_AT_END.sub("", re.split(r"[(\[]", heading)[0].strip()[:200])
        if matching_name(bare, spellings) and (has_power or not is_power or "mw" in bare.lower()):
            found.append((i, has_power))
    # Beside its price, the same word may head the volume: bid (EUR/MWh) and bid (MW).
    columns = [i for i, has_power in found if has_power == is_power] or [i for i, _ in found]
    if len(columns) > 1:
        columns = [
            i for i in columns if unit_in(heading_of(table, i)).currency == currency
        ] or columns
    if len(columns) > 1:
        table.report_header(f"two columns are for {quoted(name)}. Remove one.")
    return next(iter(columns), None)


def _read(paths: Iterable[FilePath], calendar: Calendar, columns: Columns) -> dict[str, TimeSeries]:
    """Files may overlap where they agree."""
    by_quarter, faults = dict[str, dict[int, tuple[float, FilePath]]](), dict[str, list[Fault]]()
    for path in distinct_files(paths):
        with collected(faults):
            for name, cells in _quarters_in(path, calendar, columns).items():
                known = by_quarter.setdefault(name, {})
                for start_s, value in cells.items():
                    earlier, other = known.setdefault(start_s, (value, path))
                    if abs(earlier - value) > 1e-6:
                        problem = f"{name} is {value:g} here, but {earlier:g} in {other}. Keep one."
                        raise InputError.single(path, time_label(start_s, calendar.zone), problem)
    if faults:
        raise InputError(faults)
    series = {}
    for name, known in by_quarter.items():
        starts_s = np.array(sorted(known), dtype=np.int64)
        values = np.array([known[start_s][0] for start_s in starts_s.tolist()])
        series[name] = TimeSeries(starts_s, starts_s + QUARTER_S, values, calendar.zone, name)
    return series


def _quarters_in(
    path: FilePath, calendar: Calendar, columns: Columns
) -> dict[str, dict[int, float]]:
    content = read_bytes(path, MOST_TABLE_BYTES)
    bare = columns_under(content, path, TIME_HEADINGS)
    if bare and not (len(bare.lines) or bare.faults):
        return {}
    table = parse_table(content, path)
    if (names := column_of(table, ("plant",))) is None:
        return _by_quarter(table, calendar, columns)
    found, given = dict[str, dict[int, float]](), np.array(labels(table.columns[names]))
    figures = [
        i for i in table.numeric_positions() if i not in (names, column_of(table, ("minutes",)))
    ]
    if len(figures) != 1:
        raise table.header_error(
            "beside time and plant it needs one column, of MW. Keep only that."
        )
    header, units = list(table.header), list(table.units)
    heading = header[figures[0]]
    # The heading gives way to the plant's name, so what it says moves to the row of units.
    word, measure = split_heading(heading)
    if measure or quantity_named(heading):
        units[figures[0]] = heading.removeprefix(word).strip(" _,").removeprefix("in ") or heading
    for name in dict.fromkeys(given.tolist()):  # a row for each plant, as in plan.csv
        header[names], header[figures[0]] = "", name
        part = table.rows(np.flatnonzero(given == name))
        found |= _by_quarter(replace(part, header=header, units=units), calendar, columns)
    return found


def _by_quarter(table: Table, calendar: Calendar, columns: Columns) -> dict[str, dict[int, float]]:
    times_s, order = table.distinct_times(calendar)
    table.raise_faults()
    starts_s = times_s.astype(np.int64)[np.argsort(order)]
    lengths_s = inferred_ends(starts_s, calendar.zone) - starts_s
    if (minutes := column_of(table, ("minutes",))) is not None:
        lengths_s = np.nan_to_num(60 * table.numbers([minutes])[0]).astype(np.int64)
    elif len(starts_s) == 1 or (starts_s % SECONDS_PER_HOUR).any():
        lengths_s = np.where(lengths_s % SECONDS_PER_HOUR, lengths_s, QUARTER_S)
        lengths_s = (
            lengths_s if (lengths_s == 2 * QUARTER_S).all() else lengths_s.clip(max=QUARTER_S)
        )
    is_odd = (starts_s % QUARTER_S > 0) | (lengths_s % QUARTER_S > 0) | (lengths_s <= 0)
    problem = "this period is not made of whole quarter-hours. Give the means of such."
    table.report(
        "time", dict.fromkeys(np.flatnonzero(is_odd | (lengths_s > 86400)).tolist(), problem)
    )
    table.raise_faults()
    found = columns(table, lengths_s / SECONDS_PER_HOUR)
    table.raise_faults()
    spans = list(zip(starts_s.tolist(), lengths_s.tolist(), strict=True))
    return {
        name: {
            quarter_s: value
            for (start_s, length_s), value in zip(spans, values.tolist(), strict=True)
            if not np.isnan(value)
            for quarter_s in range(start_s, start_s + length_s, QUARTER_S)
        }
        for name, values in found.items()
    }
