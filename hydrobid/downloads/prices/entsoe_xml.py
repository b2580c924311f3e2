"""ENTSO-E's price document, A44."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from hydrobid.downloads.prices.quotes import COUPLED_AUCTION, Quotes
from hydrobid.errors import InputError
from hydrobid.files.layouts.xml_document import parse_xml
from hydrobid.files.spellings import moment_s
from hydrobid.files.text import FilePath

MARK = re.compile(r"MarketDocument|[<:](TimeSeries|Reason)>|[<:]type>\s*A\d\d")
DAY_AHEAD = "A01"
REPEATS_OMITTED_POSITIONS = "A03"
SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
MOST_REASON = 300  # characters
MOST_POSITIONS = 5_000_000  # in all, since a short file can claim long periods


def xml_quotes(text: str, source: FilePath) -> list[Quotes]:
    root = parse_xml(text, source)
    if (reason := root.findtext("{*}Reason/{*}text")) and root.find("{*}TimeSeries") is None:
        problem = f"ENTSO-E sent no prices, but said {shown(reason)}. Change the request."
        raise InputError.single(source, "", problem)
    if root.findtext("{*}type", "").strip() != "A44":
        problem = "this is no price document, but holds MW or the like. Download type A44."
        raise InputError.single(source, "", problem)

    all_quotes: list[Quotes] = []
    room = MOST_POSITIONS
    for number, series in enumerate(root.iterfind("{*}TimeSeries"), 1):
        try:
            for quotes in _periods(series, room):
                room -= len(quotes.prices)
                all_quotes.append(quotes)
        except (ValueError, IndexError, OverflowError) as error:
            problem = f"it cannot be read ({str(error)[:100]}). Download it again."
            raise InputError.single(source, f"TimeSeries {number}", problem) from None
    return all_quotes


def shown(reason: str) -> str:
    """A service's own words, in one line that is safe to print."""
    words = " ".join("".join(c if c.isprintable() else " " for c in reason[:5000]).split())
    return f'"{words[:MOST_REASON]}{"..." if len(words) > MOST_REASON else ""}"'


def _text(element: Any, *path: str, default: str | None = None) -> str:
    text = element.findtext("/".join(f"{{*}}{step}" for step in path), default)
    if text is None:
        raise ValueError(f"{path[-1]} is missing")
    return str(text).strip()


def _periods(series: Any, room: int) -> Iterator[Quotes]:
    is_day_ahead = _text(series, "contract_MarketAgreement.type", default=DAY_AHEAD) == DAY_AHEAD
    per_mwh = 1000 if _text(series, "price_Measure_Unit.name", default="").upper() == "KWH" else 1
    for period in series.iterfind("{*}Period"):
        start_s, end_s = (moment_s(_text(period, "timeInterval", end)) for end in ("start", "end"))
        resolution = re.fullmatch(r"PT([1-9]\d*)([MH])", _text(period, "resolution"))
        if resolution is None:
            raise ValueError("its resolution is not in minutes or hours")
        step_s = int(resolution[1]) * (60 if resolution[2] == "M" else 3600)
        count = (end_s - start_s) // step_s
        if not 0 < count <= room:
            raise ValueError(f"its interval holds {count} periods")
        room -= count
        prices = np.full(count, np.nan)
        for point in period.iterfind("{*}Point"):
            position, price = int(_text(point, "position")), float(_text(point, "price.amount"))
            if not (
                1 <= position <= count and np.isnan(prices[position - 1]) and np.isfinite(price)
            ):
                raise ValueError(
                    f"position {position} is repeated, outside its period or no number"
                )
            prices[position - 1] = price
        if _text(series, "curveType", default="") == REPEATS_OMITTED_POSITIONS:
            last_given = np.maximum.accumulate(np.where(np.isnan(prices), 0, np.arange(count)))
            prices = prices[last_given]
        starts_s = start_s + step_s * np.arange(count)
        yield Quotes(
            area=_text(series, "in_Domain.mRID"),
            currency=_text(series, "currency_Unit.name", default="") or None,
            starts_s=starts_s,
            ends_s=starts_s + step_s,
            prices=per_mwh * prices,
            source="ENTSO-E",
            other_auction=None if is_day_ahead else "an intraday market",
            sequence=int(_text(series, SEQUENCE, default=str(COUPLED_AUCTION))),
        )
