"""One of a system's CSV files, however a spreadsheet has saved it."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from hydrobid.errors import InputError
from hydrobid.files.table import MOST_TABLE_BYTES, MOST_TITLE_ROWS
from hydrobid.files.text import decoded, read_bytes


def read_text_table(path: Path, columns: Sequence[str]) -> pd.DataFrame:
    """As text with decimal points, which goes on to Prescient. Its index is the line's number."""
    text = decoded(read_bytes(path, MOST_TABLE_BYTES), path)
    top = text.split("\n", MOST_TITLE_ROWS)[:MOST_TITLE_ROWS]
    above = max(range(len(top)), key=lambda i: (sum(c in top[i] for c in columns), bool(top[i])))
    delimiter = max(",;\t", key=top[above].count)
    text = re.sub(rf"(?m){delimiter}+$", "", text)
    if delimiter != ",":
        text = re.sub(rf"(?m)((?:^|{delimiter}) *-?\d+),(?=\d)", r"\1.", text)
    if f" {delimiter}" in text or " \n" in text:
        text = re.sub(rf"(?m) +(?={delimiter}|$)", "", text)
    layout = {"sep": delimiter, "skiprows": above, "skipinitialspace": True, "index_col": False}
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(
                io.StringIO(text), dtype=str, na_filter=False, skip_blank_lines=False, **layout
            ).fillna("")
    except (ValueError, pd.errors.ParserWarning):
        problem = "it is empty, or a row has more cells than the header. Look for a stray comma."
        raise InputError.single(path, "", problem) from None
    if missing := [column for column in columns if column not in table]:
        problem = f"it lacks the columns {', '.join(missing)}. Add them, spelled just so."
        raise InputError.single(path, f"line {above + 1}", problem)
    table.index += above + 2
    return table[(table != "").any(axis=1)]
