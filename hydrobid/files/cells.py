"""Writing CSV in which users' text stays text, and getting that text back."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import chain

FORMULA_STARTS = ("=", "+", "-", "@")


def escaped(text: str) -> str:
    """A user's text as a cell that no spreadsheet takes for a formula."""
    return f"'{text}" if text.lstrip("' ").startswith(FORMULA_STARTS) else text


def unescaped(cell: str) -> str:
    is_escaped = cell.startswith("'") and cell.lstrip("' ").startswith(FORMULA_STARTS)
    return cell[1:] if is_escaped else cell


def labels(cells: Sequence[str]) -> list[str]:
    """Return a column's names as they were before `escaped`."""
    plain = {cell: unescaped(cell.strip()) for cell in set(cells)}
    return list(map(plain.__getitem__, cells))


def csv_bytes(header: Sequence[object], rows: Iterable[Sequence[object]]) -> bytes:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(chain([header], rows))
    return stream.getvalue().encode()
