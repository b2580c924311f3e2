"""Offers for the rest of a day, a settlement, and their folders."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hydrobid.files.text import FilePath
from hydrobid.formats.folder import Content, write_folder
from hydrobid.planning.offers.ladders import Offered
from hydrobid.planning.offers.pairs import Pair
from hydrobid.report.offers import offers_html

OFFER_COLUMNS = ["time", "plant", "direction", "volume_mw", "price", "divisible"]


@dataclass(frozen=True, eq=False)
class Offers:
    """`steps` is as in offers.csv, and `pairs` as in pairs.csv, if quotes were given."""

    summary: dict[str, Any]
    steps: pd.DataFrame
    pairs: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Settlement:
    """`items` is as in settlement.csv, and `summary` as in settlement.json."""

    summary: dict[str, Any]
    items: pd.DataFrame


def offers_of(
    summary: dict[str, Any], rows: Sequence[Offered], pairs: Sequence[Pair] | None
) -> Offers:
    def timed(table: pd.DataFrame) -> pd.DataFrame:
        for name in (name for name in table if str(name).endswith("time")):
            moments = pd.to_datetime(table[name].astype("int64"), unit="s", utc=True)
            table[name] = moments.dt.tz_convert(summary["time_zone"])
        return table

    steps = timed(pd.DataFrame(rows, columns=OFFER_COLUMNS)).astype(
        {"volume_mw": float, "price": float}
    )
    paired = None if pairs is None else timed(pd.DataFrame(pairs, columns=Pair._fields))
    return Offers(summary, steps, paired)


def write_offers(
    folder: FilePath, offers: Offers, planned_mw: pd.DataFrame, documents: Sequence[bytes]
) -> None:
    """An earlier run's further documents and pairs are removed, since they could be sent."""
    files: dict[str, Content] = {file.name: None for file in Path(folder).glob("mfrr-[0-9]*.xml")}
    files |= {"mfrr.xml": None} | dict(zip(offers.summary["documents"], documents, strict=True))
    words = offers.steps["divisible"].map({True: "true", False: "false"})
    files |= {
        "offers.csv": offers.steps.assign(divisible=words),
        "pairs.csv": offers.pairs,
        "offers.json": offers.summary,
        "offers.html": offers_html(offers.summary, offers.steps, planned_mw, offers.pairs),
    }
    write_folder(folder, files)
