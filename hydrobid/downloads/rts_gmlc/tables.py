"""One of a system's CSV files, however a spreadsheet has saved it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from hydrobid.errors import InputError
from hydrobid.files.columns import DELIMITERS, MOST_TABLE_BYTES, Header, Row, parse_columns
from hydrobid.files.text import read_bytes

DECIMAL_COMMA = re.compile(r"^(-?\d+),(?=\d)")
# Prescient reads these too, and only as they are spelled here.
OTHER_HEADINGS = (
    *("Period", "Sub Area", "MW Shunt G", "MVAR Shunt B", "Category", "V Setpoint p.u."),
    *("Min Down Time Hr", "Min Up Time Hr", "Fuel Price $/MMBTU", "VOM", "HR_avg_0"),
    *("Non Fuel Start Cost $", "Non Fuel Shutdown Cost $", "UID", "From Bus", "To Bus", "MW Load"),
    *("Reserve Product", "Requirement (MW)", "Direction", "Timeframe (sec)", "Eligible Regions"),
    *("Eligible Device Categories", "Eligible Device SubCategories", "Scaling Factor"),
    *(f"Start Time {state} Hr" for state in ("Cold", "Warm", "Hot")),
    *(f"Start Heat {state} MBTU" for state in ("Cold", "Warm", "Hot")),
    *(f"{stem}_{i}" for stem in ("Output_pct", "HR_incr") for i in range(50)),
)
TOO_LONG = "a row has more cells than the header. Look for a stray comma."


def read_text_table(path: Path, required: Sequence[str]) -> pd.DataFrame:
    """Read a table as text with decimal points, for Prescient. Its index is the line number."""
    usual = {name.casefold(): name for name in (*OTHER_HEADINGS, *required)}

    def spelled(cell: str) -> str:
        name = cell.strip()
        return usual.get(name.casefold(), name)

    def headers(top: list[Row]) -> list[Header]:
        held = [len({*required} & {*map(spelled, cells)}) for _, cells in top]
        return [Header(held.index(max(held)))] if any(held) or (top and not required) else []

    table = parse_columns(read_bytes(path, MOST_TABLE_BYTES), path, headers, TOO_LONG)
    names = list(map(spelled, table.header)) if table else []
    if missing := [name for name in required if name not in names]:
        problem = f"it lacks the columns {', '.join(missing)}. Add them."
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
