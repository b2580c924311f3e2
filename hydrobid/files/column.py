"""One named column of numbers, from a table that needs no times."""

from __future__ import annotations

import csv
from itertools import chain, islice

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.errors import Fault, InputError, quoted, raise_faults, suggestion
from hydrobid.files import workbook
from hydrobid.files.numbers import parse_numbers
from hydrobid.files.table import (
    FAULTS_SHOWN_PER_KIND,
    MOST_TABLE_BYTES,
    MOST_TITLE_ROWS,
    Row,
    heading_key,
    readings,
)
from hydrobid.files.text import FilePath, decoded, read_bytes


def read_column(path: FilePath, name: str) -> Floats:
    content, seen = read_bytes(path, MOST_TABLE_BYTES), []
    ways = list(readings(content, path))
    if not content.startswith(workbook.XLSX_MARK):  # a table of one column has no separator
        lines = enumerate(decoded(content, path).splitlines(), 1)
        ways.append((";", ((i, [line.strip('"')]) for i, line in lines if line.strip())))
    try:
        for delimiter, rows in ways:
            top = list(islice(rows, MOST_TITLE_ROWS))
            seen += [cell.strip() for _, cells in top[:1] for cell in cells if cell.strip()]
            for i, (_, header) in enumerate(top):
                keys = [heading_key(cell) for cell in header]
                if heading_key(name) in keys and (len(header) > 1 or ways[-1][1] is rows):
                    body = [row for row in chain(top[i + 1 :], rows) if row[1] != header]
                    return _numbers(path, name, body, keys, delimiter)
    except csv.Error as error:
        raise InputError.single(path, "", f"it is no table ({error}). Check its quotes.") from None
    problem = f"there is no column {quoted(name)}. {suggestion(name, dict.fromkeys(seen))}"
    raise InputError.single(path, "", problem)


def _numbers(path: FilePath, name: str, body: list[Row], keys: list[str], delimiter: str) -> Floats:
    position, place = keys.index(heading_key(name)), quoted(name)[1:-1]
    cells = [own[position] if position < len(own) else "" for _, own in body]
    values, problems = parse_numbers(cells, delimiter)
    faults = [
        Fault(f"line {body[i][0]}, {place}", problems[cells[i]])
        for i in np.flatnonzero(np.isnan(values))
    ]
    faults += [
        Fault(f"line {line}", "it has more cells than the header. Look for a decimal comma.")
        for line, own in body
        if "".join(own[len(keys) :]).strip()
    ]
    raise_faults(path, faults[:FAULTS_SHOWN_PER_KIND])
    return values
