"""The one reader of tables, from CSV in any dialect or from xlsx."""

from __future__ import annotations

import csv
import gc
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from itertools import chain, islice

import numpy as np

from hydrobid.arrays import Bools, Floats, Ints
from hydrobid.errors import Fault, InputError, counted, quoted
from hydrobid.files import workbook
from hydrobid.files.cells import unescaped
from hydrobid.files.numbers import is_number, parse_numbers
from hydrobid.files.spellings import spelling_of
from hydrobid.files.text import MEGABYTE, FilePath, decoded, read_bytes
from hydrobid.files.times import Calendar, parse_times

MOST_TABLE_BYTES = 500 * MEGABYTE
MOST_LINES = 10_000_100
MOST_TITLE_ROWS = 50
FAULTS_SHOWN_PER_KIND = 8
DELIMITERS = ";\t,|"
TIME_HEADINGS = (
    "time",
    "timestamp",
    "time stamp",
    "datetime",
    "date time",
    "utc",
    "timeutc",
    "hourutc",
    "mtu",
    "delivery start",
    "start",
    "hours",
    "date",
)
NOT_KNOWN = ("", "-", "n/e", "n/a", "#n/a", "na", "nan", "null")

Row = tuple[int, list[str]]  # line number and cells


@dataclass(frozen=True, eq=False)
class Table:
    """Text cells under a header with a time column. Its methods add to `faults` as they go."""

    header: list[str]
    header_line: int
    columns: list[Sequence[str]]
    lines: Ints
    time_cells: Sequence[str]
    time_heading: str
    title: str
    delimiter: str
    faults: list[Fault]

    def place(self, row: int, column: str) -> str:
        return f"line {self.lines[row]}, {quoted(column)[1:-1]}"

    def report(self, column: str, problems: Mapping[int, str]) -> None:
        rows = sorted(problems)
        self.faults.extend(
            Fault(self.place(row, column), problems[row]) for row in rows[:FAULTS_SHOWN_PER_KIND]
        )
        if rest := rows[FAULTS_SHOWN_PER_KIND:]:
            more = f"{counted(len(rest), 'more row')} with faults of this kind start here."
            self.faults.append(Fault(self.place(rest[0], column), more))

    def position(self, *keys: str) -> int | None:
        """The first column with one of these heading keys."""
        return next((i for i, name in enumerate(self.header) if heading_key(name) in keys), None)

    def rows(self, chosen: Ints) -> Table:
        """Some rows, which share the list of faults."""
        columns: list[Sequence[str]] = [[cells[i] for i in chosen] for cells in self.columns]
        time_cells = [self.time_cells[i] for i in chosen]
        return replace(self, columns=columns, lines=self.lines[chosen], time_cells=time_cells)

    def numbers(self, positions: Sequence[int], gaps: bool = False) -> Floats:
        """By column and row, with NaN for each faulty cell. With `gaps`, a blank is no fault."""
        cells = list(chain.from_iterable(self.columns[i] for i in positions))
        values, problems = parse_numbers(cells, self.delimiter)
        values = values.reshape(len(positions), len(self.lines))
        for i, column in zip(positions, values, strict=True) if problems else ():
            rows = np.flatnonzero(np.isnan(column)).tolist()
            rows = [
                r
                for r in rows
                if not gaps or self.columns[i][r].strip().casefold() not in NOT_KNOWN
            ]
            self.report(self.header[i], {row: problems[self.columns[i][row]] for row in rows})
        return values

    def times(
        self, calendar: Calendar, series_of_row: Ints | None = None, excused: Bools | None = None
    ) -> Floats:
        """Seconds since 1970, with NaN for each faulty cell."""
        if "utc" in self.time_heading.casefold():
            calendar = Calendar(UTC, calendar.date_order)
        times_s, problems = parse_times(self.time_cells, calendar, series_of_row)
        self.report(
            "time",
            {
                r: p
                for r, p in problems.items()
                if excused is None or not excused[r] or "ambiguous" in p
            },
        )
        return times_s

    def distinct_times(self, calendar: Calendar) -> tuple[Floats, Ints]:
        """The times in order, and the row of each."""
        times_s = self.times(calendar)
        order = np.argsort(times_s, kind="stable")
        repeats = order[1:][np.diff(times_s[order]) == 0].tolist()
        self.report("time", dict.fromkeys(repeats, "this time is repeated. Keep one row."))
        return times_s[order], order


def heading_key(heading: str) -> str:
    """A heading without its case, its spacing and a remark in brackets."""
    return " ".join(re.sub(r"[(\[].*[)\]]\s*$", "", heading).casefold().replace("_", " ").split())


def read_table(path: FilePath) -> Table:
    return parse_table(read_bytes(path, MOST_TABLE_BYTES), path)


def parse_table(content: bytes, source: FilePath) -> Table:
    if content.startswith(workbook.OLD_XLS_MARK):
        problem = "this is an old or a locked workbook. Save it as xlsx or CSV, without a password."
        raise InputError.single(source, "", problem)
    was_collecting = gc.isenabled()
    gc.disable()  # it would scan millions of new cells again and again
    try:
        for delimiter, rows in readings(content, source):
            top = list(islice(rows, MOST_TITLE_ROWS))
            if (start := _header_position(top)) is not None:
                table = _table(top[start], chain(top[start + 1 :], rows), delimiter, source)
                return replace(table, title=" ".join(c for _, cells in top[:start] for c in cells))
    except csv.Error as error:
        problem = f"it cannot be read as a table ({error}). Look for a quote that is never closed."
        raise InputError.single(source, "", problem) from None
    finally:
        if was_collecting:
            gc.enable()
    problem = 'no header row has a column named "time" beside others. Add or correct the header.'
    raise InputError.single(source, "", problem)


def readings(content: bytes, source: FilePath) -> Iterator[tuple[str, Iterator[Row]]]:
    """The file's rows that are not empty, in each way that it might have to be split."""
    if content.startswith(workbook.XLSX_MARK):
        for sheet in workbook.sheets(content, source):
            yield ",", (row for row in enumerate(sheet, 1) if "".join(row[1]).strip())
        return
    text = decoded(content, source)
    if text.count("\n") > MOST_LINES:
        raise InputError.single(
            source, "", f"it has more than {MOST_LINES} lines, the limit. Shorten it."
        )
    delimiters = [delimiter for delimiter in DELIMITERS if delimiter in text[:100_000]]
    for delimiter in delimiters:
        yield delimiter, _split(text, delimiter)
    # A spreadsheet that did not see the columns saves each whole line as one quoted cell.
    unwrapped = re.sub(r'(?m)^"(.*)"[;,]*$', lambda line: line[1].replace('""', '"'), text)
    for delimiter in delimiters:
        yield delimiter, _split(unwrapped, delimiter)


def _split(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if cells and (cells[0].strip() or "".join(cells).strip()):
                yield reader.line_num, cells
    except csv.Error:
        if reader.line_num > 1 and delimiter in text[: text.find("\n")]:
            raise  # under the wrong delimiter, a long line is one cell that is too long


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        stop = text.find("\n", start + MEGABYTE) + 1 or len(text)
        yield from io.StringIO(text[start:stop])
        start = stop


def _time_positions(cells: list[str]) -> list[int]:
    """The columns that may hold times, the likeliest first."""
    keys = [heading_key(cell) if cell.strip()[:1].isalpha() else cell.strip() for cell in cells]
    named = [keys.index(heading) for heading in TIME_HEADINGS if heading in keys]
    # pandas leaves its index unnamed, and Nord Pool's yearly sheets leave the date so.
    is_unnamed = keys[0] == "" and (not named or keys[named[0]] == "hours")
    return [*named, 0] if is_unnamed else named


def _header_position(top: list[Row]) -> int | None:
    """The last row that names a time column before the times begin. Titles may stand above it."""
    header = None
    time_columns: list[int] = []
    for i, (_, cells) in enumerate(top):
        if any(
            column < len(cells) and spelling_of(_start(cells[column])) for column in time_columns
        ):
            return header
        positions = _time_positions(cells) if len(cells) > 1 else []
        is_named = bool(positions) and bool(cells[positions[0]].strip())
        if is_named or (positions and header is None):
            header, time_columns = i, positions
    return header if header is not None and top[header][1][time_columns[0]].strip() else None


def _table(heading: Row, rows: Iterable[Row], delimiter: str, source: FilePath) -> Table:
    header_line, header = heading
    width, lines, body, faults = len(header), [], [], []
    for line, cells in rows:
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                problem = (
                    f"it has {len(cells)} cells and the header has {width}. "
                    "Look for a decimal comma or a stray separator."
                )
                faults.append(Fault(f"line {line}", problem))
                continue
            cells = (cells + [""] * width)[:width]
        if cells != header:  # joined files repeat it
            lines.append(line)
            body.append(cells)
    if body and not any(is_number(cell) or spelling_of(_start(cell)) for cell in body[0]):
        del body[0], lines[0]  # a row of units
    del faults[FAULTS_SHOWN_PER_KIND:]
    if not body:
        no_rows = Fault(f"line {header_line}", "there are no rows below the header. Add them.")
        raise InputError({str(source): faults or [no_rows]})

    columns: list[Sequence[str]] = list(zip(*body, strict=True))
    time_cells, time_columns = _time_cells(header, columns)
    kept = []
    for i, name in enumerate(header):
        if name.strip() and i not in time_columns:
            kept.append(i)
        elif i not in time_columns and "".join(columns[i]).strip() and i > 0:
            problem = f"column {i + 1} has values but no name. Name it, or remove it."
            faults.append(Fault(f"line {header_line}", problem))
    return Table(
        header=[unescaped(header[i].strip()) for i in kept],
        header_line=header_line,
        columns=[columns[i] for i in kept],
        lines=np.array(lines),
        time_cells=time_cells,
        time_heading=header[time_columns[0]],
        title="",
        delimiter=delimiter,
        faults=faults,
    )


def _time_cells(header: list[str], columns: list[Sequence[str]]) -> tuple[Sequence[str], list[int]]:
    """The times and their columns. A date and a time of day that stand apart are joined."""
    positions = _time_positions(header)
    times = columns[positions[0]]
    if " - " in times[0].replace("\xa0", " "):
        times = list(map(_start, times))
    if len(positions) > 1 and spelling_of(times[0]) is None:
        days = (re.sub(r"[T ]00:00(:00)?$", "", day.strip()) for day in columns[positions[-1]])
        times = [f"{day} {clock}" for day, clock in zip(days, times, strict=True)]
    return times, positions


def _start(cell: str) -> str:
    """Of an interval such as 13:00 - 14:00."""
    return cell.replace("\xa0", " ").partition(" - ")[0]
