"""One of a system's CSV files, however a spreadsheet has saved it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from hydrobid.errors import InputError
from hydrobid.files.columns import DELIMITERS, MOST_TABLE_BYTES, Row, parse_columns
from hydrobid.files.text import read_bytes

DECIMAL_COMMA = re.compile(r"^(-?\d+),(?=\d)")
TOO_LONG = "a row has more cells than the header. Look for a stray comma."


def read_text_table(path: Path, required: Sequence[str]) -> pd.DataFrame:
    """As text with decimal points, which goes on to Prescient. Its index is the line's number."""

    def headers(top: list[Row]) -> list[int]:
        held = [len({*required} & {*map(str.strip, cells)}) for _, cells in top]
        return [held.index(max(held))] if any(held) or (top and not required) else []

    table = parse_columns(read_bytes(path, MOST_TABLE_BYTES), path, headers, TOO_LONG)
    names = [name.strip() for name in table.header] if table else []
    if missing := [name for name in required if name not in names]:
        problem = f"it lacks the columns {', '.join(missing)}. Add them, spelled just so."
        raise InputError.single(path, f"line {table.header_line if table else 1}", problem)
    # A title above a header that has no known names would pass for a table of one column.
    if table is None or (len(names) == 1 and {*DELIMITERS} & {*"".join(table.columns[0])}):
        raise InputError.single(path, "", f"it is empty, or {TOO_LONG}")
    while names and not names[-1]:  # a spreadsheet pads the header to its longest row
        if "".join(table.columns[len(names) - 1]).strip():
            raise InputError.single(path, "", TOO_LONG)
        names.pop()
    table.raise_faults()
    columns = {}
    for i, (name, cells) in enumerate(zip(names, table.columns, strict=False)):
        if table.delimiter != ",":
            cells = [DECIMAL_COMMA.sub(r"\1.", cell) if "," in cell else cell for cell in cells]
        heading = f"{name}.{i}" if name in columns else name or f"Unnamed: {i}"
        columns[heading] = list(map(str.rstrip, cells))
    return pd.DataFrame(columns, table.lines, dtype=str)
