"""Numbers as spreadsheets in any locale write them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.errors import quoted

EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
MONEY_IN_CELL = re.compile(r" ?([€$£]|kr\.?|zł|Kč|EUR|NOK|SEK|DKK|GBP|USD|PLN|CHF|CZK) ?")
OTHER_MARK = {".": ",", ",": "."}


def parse_numbers(
    cells: Sequence[str], delimiter: str, is_money: bool = False
) -> tuple[Floats, dict[str, str]]:
    """The values, with NaN for each faulty cell, and the problem of each faulty text.

    Give all of a table's numbers at once: the others show what the mark in 1,234 means.
    """
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
        if np.isfinite(values).all():
            return values, {}
    except ValueError:
        pass
    if (plain := _with_plain_commas(cells)) is not None:
        return plain, {}
    cleaned = {cell: _cleaned(cell, is_money) for cell in set(cells)}
    marks = {_last_mark(text) for text in cleaned.values() if _shows_its_decimal_mark(text)}
    numbers: dict[str, float] = {}
    problems: dict[str, str] = {}
    for cell, text in cleaned.items():
        mark = _decimal_mark(text, marks, delimiter)
        numbers[cell] = math.nan if mark is None else _number(text, mark)
        if mark is None:
            problems[cell] = (
                f"{quoted(cell)} could have decimals or thousands. Use one decimal mark in the "
                "whole file, and no thousands separator."
            )
        elif math.isnan(numbers[cell]):
            cause = f"{quoted(cell)} is not a number" if text else "the cell is empty"
            problems[cell] = f"{cause}. Give a plain number; a gap is never read as zero."
    return np.fromiter(map(numbers.__getitem__, cells), float, len(cells)), problems


def _with_plain_commas(cells: Sequence[str]) -> Floats | None:
    """Read the cells quickly if all use a decimal comma, as in most long files. Else give None."""
    text = "\n".join(cells)
    if "." in text or not re.search(r",(\d\d?|\d{4,})$", text, re.MULTILINE):
        return None
    try:
        values = np.fromiter(map(float, text.replace(",", ".").split("\n")), float)
    except ValueError:
        return None
    return values if len(values) == len(cells) and np.isfinite(values).all() else None


def is_number(cell: str) -> bool:
    text = _cleaned(cell, is_money=True)
    return any(math.isfinite(_number(text, mark)) for mark in ".,")


def money_signs(cells: Sequence[str]) -> set[str]:
    """The currencies that stand beside the numbers, as they are written."""
    return set(MONEY_IN_CELL.findall("\n".join(cells)))


def _cleaned(cell: str, is_money: bool) -> str:
    text = cell.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")
    if is_money and not (text[-1:].isdigit() and text.lstrip("+-")[:1].isdigit()):
        text = MONEY_IN_CELL.sub("", text, count=1)
    text = SPACED_THOUSANDS.sub("", text)
    if text[:1] + text[-1:] == "()":
        return f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") else text


def _last_mark(text: str) -> str:
    return "," if text.rfind(",") > text.rfind(".") else "."


def _shows_its_decimal_mark(text: str) -> bool:
    mark = _last_mark(text)
    return (
        text.count(mark) == 1
        and not EITHER_WAY.fullmatch(text)
        and math.isfinite(_number(text, mark))
    )


def _decimal_mark(text: str, marks_in_file: set[str], delimiter: str) -> str | None:
    mark = _last_mark(text)
    if not EITHER_WAY.fullmatch(text):
        return mark if text.count(mark) <= 1 else OTHER_MARK[mark]
    if marks_in_file:
        return next(iter(marks_in_file)) if len(marks_in_file) == 1 else None
    return mark if mark == "." or delimiter == ";" else None


def _number(text: str, mark: str) -> float:
    scale = 100 if text.endswith("%") else 1
    thousands = OTHER_MARK[mark]
    text = text.removesuffix("%").strip()
    if thousands in text:
        grouped = rf"[+-]?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+(\{mark}\d*)?"
        if not re.fullmatch(grouped, text):
            return math.nan
    try:
        value = float(text.replace(thousands, "").replace(mark, ".")) / scale
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
