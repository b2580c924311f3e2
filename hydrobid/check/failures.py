"""What a check finds, in MWh and money."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.ratings import mwh_per_mm3
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.case.case import Case

Subject = Literal["plan", "reserves", "curves", "extremes", "blocks"]
Unit = Literal["MW", "MWh", "m3/s", "Mm3"]
NOISE = {"MW": 0.01, "MWh": 0.01, "m3/s": 0.01, "Mm3": 1e-4}  # a solver's is far smaller


class Excess(NamedTuple):
    """By case and period, how far something is beyond what it may be."""

    problem: str
    size: Floats
    unit: Unit = "MW"


@dataclass(frozen=True)
class Tried:
    """The cases that were replayed: scenarios, extreme prices or combinations of blocks."""

    subject: Subject
    periods: range
    price: Floats  # by case and period
    weights: Floats
    ignored_mwh: Floats | float = 0  # by case: what the market's rounding explains


def failures(case: Case, tried: Tried, excesses: Iterable[Excess]) -> Iterator[dict[str, Any]]:
    hours = case.horizon.hours[tried.periods]
    for problem, given, unit in excesses:
        size = np.where(np.broadcast_to(given, tried.price.shape) > NOISE[unit], given, 0)
        if not size.any():
            continue
        if unit in ("MWh", "Mm3"):  # a store's excess counts once, however long it lasts
            amounts = np.diff(np.maximum.accumulate(size, axis=1), axis=1, prepend=0)
        else:
            amounts = size * hours * (MM3_PER_M3S_HOUR if unit == "m3/s" else 1)
        if "m3" in unit:
            amounts = amounts * max(mwh_per_mm3(case.topology).values())
        if not (fails := amounts.sum(axis=1) > tried.ignored_mwh).any():
            continue
        mwh, money = fails * amounts.sum(axis=1), (amounts * np.abs(tried.price)).sum(axis=1)
        first = tried.periods[int(size[fails].any(axis=0).argmax())]
        yield {
            "of": tried.subject,
            "problem": problem,
            "first": case.horizon.label(first, case.zone),
            "share": round(float(tried.weights @ fails), 6),
            "mean_mwh": round(float(tried.weights @ mwh), 3),
            "mwh": round(float(mwh.max()), 3),
            "money": round(float(money[mwh.argmax()]), 2),
        }
