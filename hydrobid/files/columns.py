"""The one reader of tables, from any CSV, xlsx, JSON or XML: text cells under a header."""

from __future__ import annotations

import csv
import gc
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.errors import Fault, InputError, counted, quoted, raise_faults, suggestion, warn
from hydrobid.files import workbook
from hydrobid.files.layouts.json_table import list_tables
from hydrobid.files.numbers import is_number, parse_numbers
from hydrobid.files.text import MEGABYTE, FilePath, decoded, read_bytes

MOST_TABLE_BYTES = 500 * MEGABYTE
MOST_LINES = 10_000_100
MOST_TITLE_ROWS = 50  # searched for a header: more allow longer titles, and slow every layout
LONGEST_HEADING = 1000  # the rest is not read, which bounds the search for a unit in it
FAULTS_SHOWN_PER_KIND = 8
DELIMITERS = ";\t,|"
NOT_KNOWN = frozenset(
    ("", "-", "--", "---", "\u2013", "n/e", "n/a", "#n/a", "na", "nd", "nan", "null", "none")
) | {"missing", "lücke", "ice", "eqp", "***"}  # as gauges say it
WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")

LARGE_BYTES = 20 * MEGABYTE  # a larger file is decoded as it is read, to spare the memory
LINES_PER_SHEET = 10**8  # a line's number holds that of its sheet too
Row = tuple[int, list[str]]  # line number and cells
# Takes a table's rows as they are read, and gives those to keep.
RowFilter = Callable[[Iterable[Row]], Iterable[Row]]


@dataclass(frozen=True)
class Header:
    """Where a table begins, among the top rows of a file."""

    row: int
    names: list[str] | None = None  # of a table that has no header: it follows that row
    row_filter: RowFilter = iter  # drops rows as they are read, to spare the memory
    joins_sheets: bool = False


class _Reading(NamedTuple):
    """One way to split a file."""

    delimiter: str
    fewest_columns: int
    rows: Iterator[Row]  # those that are not empty
    constants: frozenset[str] | None = None


@dataclass(frozen=True, eq=False)
class Columns:
    """A table's cells as text, by column.

    Its methods add to `faults` as they go, and `raise_faults` reports them together.
    """

    source: FilePath
    title: str
    header: list[str]
    header_line: int
    columns: list[Sequence[str]]
    lines: Ints
    delimiter: str
    faults: list[Fault]
    # In JSON and XML, the headings of the values that are given once, and so are no series.
    constants: frozenset[str] | None = field(default=None, kw_only=True)

    def place(self, row: int, column: str) -> str:
        sheet, line = divmod(int(self.lines[row]), LINES_PER_SHEET)
        noun = "line" if self.constants is None else "record"
        place = f"{noun} {line}, {quoted(column)[1:-1]}"
        return f"sheet {sheet + 1}, {place}" if sheet else place

    def report(self, column: str, problems: Mapping[int, str]) -> None:
        rows = sorted(problems)
        self.faults.extend(
            Fault(self.place(row, column), problems[row]) for row in rows[:FAULTS_SHOWN_PER_KIND]
        )
        if rest := rows[FAULTS_SHOWN_PER_KIND:]:
            more = f"{counted(len(rest), 'more row')} with faults of this kind start here."
            self.faults.append(Fault(self.place(rest[0], column), more))

    def report_header(self, problem: str) -> None:
        self.faults.append(Fault(self._header_place, problem))

    def header_error(self, problem: str) -> InputError:
        return InputError.single(self.source, self._header_place, problem)

    @property
    def _header_place(self) -> str:
        return f"line {self.header_line}" if self.header_line else ""

    def raise_faults(self) -> None:
        raise_faults(self.source, self.faults)

    def position(self, *keys: str) -> int | None:
        """The first column with one of these heading keys."""
        return next((i for i, name in enumerate(self.header) if heading_key(name) in keys), None)

    def numeric_positions(self) -> list[int]:
        """Return the columns that hold at least one number. The others are taken for remarks."""
        return [
            i
            for i, cells in enumerate(self.columns)
            if self.header[i] not in (self.constants or ()) and any(map(is_number, cells))
        ]

    def numbers(
        self, positions: Sequence[int], gaps: bool = False, is_money: bool = False
    ) -> Floats:
        """Return the numbers by column and row, with NaN for each faulty cell.

        With `gaps`, a cell that is blank or says "n/a" is not reported.
        """
        cells = list(chain.from_iterable(self.columns[i] for i in positions))
        values, problems = parse_numbers(cells, self.delimiter, is_money)
        values = values.reshape(len(positions), len(self.lines))
        if not problems:
            return values
        for i, column in zip(positions, values, strict=True):
            rows = np.flatnonzero(np.isnan(column)).tolist()
            rows = [
                r
                for r in rows
                if not gaps or self.columns[i][r].strip().casefold() not in NOT_KNOWN
            ]
            self.report(self.header[i], {row: problems[self.columns[i][row]] for row in rows})
        return values


def heading_key(heading: str) -> str:
    """A heading without its case, its spacing and a remark in brackets."""
    bare = heading.strip()
    if bare.endswith((")", "]")):
        bare = re.split(r"[(\[]", bare, maxsplit=1)[0]
    return " ".join(bare.casefold().replace("_", " ").split())


def read_column(path: FilePath, name: str) -> Floats:
    """One named column of numbers, from a table that needs no times."""
    key = heading_key(name)
    seen: list[str] = []

    def headers(top: list[Row]) -> Iterator[Header]:
        seen.extend(cell.strip() for _, cells in top[:1] for cell in cells if cell.strip())
        return (Header(i) for i, (_, cells) in enumerate(top) if key in map(heading_key, cells))

    too_long = "it has more cells than the header. Look for a decimal comma."
    table = parse_columns(read_bytes(path, MOST_TABLE_BYTES), path, headers, too_long)
    if table is None or (position := table.position(key)) is None:
        problem = f"there is no column {quoted(name)}. {suggestion(name, dict.fromkeys(seen))}"
        raise InputError.single(path, "", problem)
    (values,) = table.numbers([position])
    table.raise_faults()
    return values


def parse_columns(
    content: bytes,
    source: FilePath,
    headers: Callable[[list[Row]], Iterable[Header]],
    too_long: str,
) -> Columns | None:
    """Read the table, trying each delimiter or sheet until `headers` finds a header in it.

    Returns None if it finds none. `too_long` is the message for a row with more {cells} than the
    header's {width}.
    """
    if content.startswith(workbook.OLD_XLS_MARK):
        problem = "this is an old or a locked workbook. Save it as xlsx or CSV, without a password."
        raise InputError.single(source, "", problem)
    was_collecting = gc.isenabled()
    gc.disable()  # it would scan millions of new cells again and again
    try:
        readings = _readings(content, source)
        for delimiter, fewest_columns, rows, constants in readings:
            top = list(islice(rows, MOST_TITLE_ROWS))
            for start in headers(top):
                line = top[max(start.row, 0)][0]
                header = start.names or top[start.row][1]
                if len(header) >= fewest_columns:
                    above = top[: start.row + 1] if start.names else top[: start.row]
                    title = " ".join(cell for _, cells in above for cell in cells)
                    body: Iterable[Row] = chain(top[start.row + 1 :], rows)
                    if start.joins_sheets and content.startswith(workbook.XLSX_MARK):
                        body = _joined(body, header, (sheet.rows for sheet in readings), source)
                    columns, lines, faults = _body(header, start.row_filter(body), too_long)
                    header = [name[:LONGEST_HEADING].translate(WIDE_BRACKETS) for name in header]
                    return Columns(
                        source,
                        title,
                        header,
                        line,
                        columns,
                        lines,
                        delimiter,
                        faults,
                        constants=constants,
                    )
    except csv.Error as error:
        problem = f"it cannot be read as a table ({error}). Look for a quote that is never closed."
        raise InputError.single(source, "", problem) from None
    finally:
        if was_collecting:
            gc.enable()
    return None


def _joined(
    first: Iterable[Row], header: list[str], sheets: Iterable[Iterator[Row]], source: FilePath
) -> list[Row]:
    """Return the first sheet's rows, followed by those of later sheets with the same header."""
    body = list(first)
    for number, sheet in enumerate(sheets, 1):
        if any(cells == header for _, cells in islice(sheet, MOST_TITLE_ROWS)):
            rows = [(number * LINES_PER_SHEET + line, cells) for line, cells in sheet]
            if rows and any(cells[0] == rows[0][1][0] for _, cells in body):
                warn(f"{source} has more sheets for the same times. Only the first was read.")
            else:
                body += rows
    return body


def _body(
    header: list[str], rows: Iterable[Row], too_long: str
) -> tuple[list[Sequence[str]], Ints, list[Fault]]:
    width = len(header)
    lines, body, faults = [], [], []
    for line, cells in rows:
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                faults.append(Fault(f"line {line}", too_long.format(cells=len(cells), width=width)))
                continue
            cells = (cells + [""] * width)[:width]
        if cells != header:  # joined files repeat it
            lines.append(line)
            body.append(cells)
    columns: list[Sequence[str]] = list(zip(*body, strict=True)) if body else [()] * width
    return columns, np.array(lines, dtype=np.int64), faults[:FAULTS_SHOWN_PER_KIND]


def _readings(content: bytes, source: FilePath) -> Iterator[_Reading]:
    if content.startswith(workbook.XLSX_MARK):
        for sheet in workbook.sheets(content, source):
            yield _Reading(",", 1, (row for row in enumerate(sheet, 1) if "".join(row[1]).strip()))
        return
    if content.count(b"\n") > MOST_LINES:
        raise InputError.single(
            source, "", f"it has more than {MOST_LINES} lines, the limit. Shorten it."
        )
    if len(content) > LARGE_BYTES and _is_plain_utf8(content):
        start = decoded(content[: content.find(b"\n", 100_000)], source)
        for delimiter in filter(start.__contains__, DELIMITERS):
            stream = io.TextIOWrapper(io.BytesIO(content), "utf-8-sig", errors="replace")
            yield _Reading(delimiter, 2, _split(stream, delimiter, start))
    text = decoded(content, source)
    if (tables := list_tables(text, source)) is not None:
        for title, header, rows, constants in tables:
            yield _Reading(",", 1, chain([(0, [title])], enumerate([header, *rows])), constants)
        return
    delimiters = [delimiter for delimiter in DELIMITERS if delimiter in text[:100_000]]
    for delimiter in delimiters:
        yield _Reading(delimiter, 2, _split(_lines(text), delimiter, text))
    # A spreadsheet that did not see the columns saves each whole line as one quoted cell.
    unwrapped = re.sub(r'(?m)^"(.*)"[;,]*$', lambda line: line[1].replace('""', '"'), text)
    for delimiter in delimiters:
        yield _Reading(delimiter, 2, _split(_lines(unwrapped), delimiter, unwrapped))
    # A table of one column has no delimiter, so a comma in it is a decimal mark.
    lines = enumerate(map(str.strip, _lines(text)), 1)
    yield _Reading(";", 1, ((i, [line.strip('"')]) for i, line in lines if line))


def _is_plain_utf8(content: bytes) -> bool:
    """Whether it is ASCII below its first line, so that it can be decoded as it is read."""
    first = content.find(b"\n") + 1
    pieces = (content[i : i + MEGABYTE] for i in range(first, len(content), MEGABYTE))
    is_utf8 = "\ufffd" not in content[:first].decode(errors="replace")
    return is_utf8 and b"\0" not in content and all(piece.isascii() for piece in pieces)


def _split(lines: Iterable[str], delimiter: str, text: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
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
