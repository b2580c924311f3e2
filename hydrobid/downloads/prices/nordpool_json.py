"""The replies of Nord Pool's data portal, for prices and for indices."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from hydrobid.downloads.prices.quotes import Quotes, state_in
from hydrobid.files.json_document import expecting, parse_json
from hydrobid.files.spellings import moment_s
from hydrobid.files.text import FilePath
from hydrobid.files.units import auction_in

MARK = re.compile(r'"multi(Area|Index)Entries"')


def json_quotes(text: str, source: FilePath) -> list[Quotes]:
    data = parse_json(text, source)
    with expecting("a reply of Nord Pool's data portal", "Download it again.", source):
        return [q for reply in (data if isinstance(data, list) else [data]) for q in _areas(reply)]


def _areas(reply: Any) -> Iterator[Quotes]:
    entries = reply["multiIndexEntries" if "multiIndexEntries" in reply else "multiAreaEntries"]
    starts_s = np.array([moment_s(entry["deliveryStart"]) for entry in entries])
    ends_s = np.array([moment_s(entry["deliveryEnd"]) for entry in entries])
    states = {
        area: state_in(str(listed.get("state")))
        for listed in reply.get("areaStates") or ()
        for area in listed.get("areas") or ()
    }
    for area in dict.fromkeys(area for entry in entries for area in entry["entryPerArea"]):
        prices = np.array([entry["entryPerArea"].get(area) for entry in entries], dtype=float)
        if np.isinf(prices).any() or (ends_s <= starts_s).any():
            raise ValueError("a price is infinite, or a period ends before it starts")
        auction = auction_in(str(reply.get("market", "")))
        currency = str(reply["currency"])
        yield Quotes(
            area,
            currency,
            starts_s,
            ends_s,
            prices,
            source="Nord Pool",
            other_auction=auction,
            state=states.get(area) or state_in(str(reply.get("status"))),
        )
