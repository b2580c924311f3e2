"""A bid as Nord Pool takes it. There, buying is positive and selling is negative."""

from __future__ import annotations

import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import pairwise
from typing import Any

import numpy as np

from hydrobid.arrays import Ints
from hydrobid.errors import Fault, InputError, quoted, raise_faults, suggestion
from hydrobid.files.json_document import expecting, parse_json
from hydrobid.files.spellings import moment_s
from hydrobid.files.text import MEGABYTE, FilePath, decoded, read_bytes
from hydrobid.horizon import Horizon, time_label
from hydrobid.market.matrix import BidMatrix

MOST_REPLY_BYTES = 50 * MEGABYTE
COMMENT = "hydrobid"


@dataclass(frozen=True)
class Auction:
    """What the auction's reply says for one portfolio and area."""

    source: FilePath
    id: str
    portfolio: str
    area: str
    price_range: tuple[float, float]
    volume_range_mw: tuple[float, float]  # in the exchange's sign
    contracts: dict[tuple[int, int], str]  # by start and end


def read_auction(
    path: FilePath, area: str | None, portfolio: str | None, bid_currency: str
) -> Auction:
    reply = _folded(parse_json(decoded(read_bytes(path, MOST_REPLY_BYTES), path), path))
    with expecting("an auction's reply", "Save that of GET /auctions/{id}.", path):
        own = _one(path, "--portfolio", portfolio, reply["portfolios"], "name")
        place = _one(path, "--area", area, own["areas"], "code")
        currency = _one(path, "currencies", own["currency"], reply["currencies"], "currencycode")
        if own["currency"] != bid_currency:
            problem = f"the portfolio trades in {own['currency']} and the bid is in {bid_currency}."
            raise InputError.single(path, "portfolios", f"{problem} Choose another, or bid again.")
        # Older replies list one set of contracts for all areas.
        contracts = reply["contracts"]
        if any("areacode" in entry for entry in contracts):
            groups = [entry for entry in contracts if entry["areacode"] == place["code"]]
            contracts = [contract for group in groups for contract in group["contracts"]]
        return Auction(
            source=path,
            id=str(reply["id"]),
            portfolio=str(own["name"]),
            area=str(place["code"]),
            price_range=_range(currency, "minprice", "maxprice"),
            volume_range_mw=_range(place, "curveminvolumelimit", "curvemaxvolumelimit"),
            contracts={
                (moment_s(c["deliverystart"]), moment_s(c["deliveryend"])): str(c["id"])
                for c in contracts
            },
        )


def _folded(data: Any) -> Any:
    """The case of the reply's keys is known only second-hand. An empty one counts as missing."""
    if isinstance(data, dict):
        return {key.casefold(): _folded(own) for key, own in data.items() if own not in (None, "")}
    return [_folded(item) for item in data] if isinstance(data, list) else data


def _range(entry: dict[str, Any], low: str, high: str) -> tuple[float, float]:
    if not float(entry[low]) <= float(entry[high]):
        raise ValueError(f"{low} and {high} are no range")
    return float(entry[low]), float(entry[high])


def _one(path: FilePath, place: str, wanted: str | None, entries: Sequence[Any], key: str) -> Any:
    found = [e for e in entries if wanted is None or str(e[key]).casefold() == wanted.casefold()]
    if len(found) == 1:
        return found[0]
    cause = "name one of the reply's" if wanted is None else f"the reply has no {quoted(wanted)}"
    raise InputError.single(
        path, place, f"{cause}. {suggestion('', [str(e[key]) for e in entries])}"
    )


def order_bytes(matrix: BidMatrix, auction: Auction, zone: tzinfo) -> bytes:
    periods = _periods(matrix.starts_s)
    faults = [*_lacking_contracts(periods, auction, zone), *_misfits(matrix, auction)]
    raise_faults(auction.source, faults)
    curves = [
        {
            "contractId": auction.contracts[period],
            "curvePoints": [
                {"price": price, "volume": volume}
                for price, volume in zip(matrix.prices.tolist(), (0.0 - row).tolist(), strict=True)
            ],
        }
        for period, row in zip(periods, matrix.volumes_mw, strict=True)
    ]
    order = {"auctionId": auction.id, "portfolio": auction.portfolio, "areaCode": auction.area}
    return json.dumps(order | {"comment": COMMENT, "curves": curves}, indent=1).encode()


def check_contracts(starts_s: Ints, auction: Auction, zone: tzinfo) -> None:
    raise_faults(auction.source, _lacking_contracts(_periods(starts_s), auction, zone))


def _periods(starts_s: Ints) -> list[tuple[int, int]]:
    return list(pairwise(Horizon(starts_s).edges_s.tolist()))


def _lacking_contracts(
    periods: Sequence[tuple[int, int]], auction: Auction, zone: tzinfo
) -> Iterator[Fault]:
    if unknown := [period for period in periods if period not in auction.contracts]:
        span = " to ".join(time_label(edge_s, zone) for edge_s in unknown[0])
        yield Fault(
            "contracts",
            f"{len(unknown)} of the bid's periods have no contract in {auction.area}, such as "
            f"{span}. Give the reply for the bid's day, and bid in its contracts' periods.",
        )


def _misfits(matrix: BidMatrix, auction: Auction) -> Iterator[Fault]:
    if (matrix.prices[0], matrix.prices[-1]) != auction.price_range:
        low, high = auction.price_range
        yield Fault(
            "currencies",
            f"a curve must run from {low:g} to {high:g}, not {matrix.prices[0]:g} to "
            f"{matrix.prices[-1]:g}. Bid again with a --market file that has those limits.",
        )
    (least, most), volumes_mw = auction.volume_range_mw, 0.0 - matrix.volumes_mw
    if volumes_mw.min() < least or volumes_mw.max() > most:
        yield Fault(
            "portfolios",
            f"its volumes must lie from {least:g} to {most:g} MW, and the order's run from "
            f"{volumes_mw.min():g} to {volumes_mw.max():g}. Set a grid limit, or raise yours.",
        )


def sheet_bytes(matrices: Mapping[str, BidMatrix], zone: tzinfo) -> bytes:
    """For each group a sheet: a row of prices, then a row for each period.

    No cell is empty, which would count as zero.
    """
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, (group, matrix) in enumerate(matrices.items(), 1):
        title, corner = "Curve order, selling negative", "Period"
        if len(matrices) > 1:  # a title has few letters and signs to choose from
            title = " ".join([str(number), *re.findall(r"[\w-]+", group)])[:31]
            corner = f"Period. Group {group}, selling negative"
        sheet = book.create_sheet(title)
        sheet.append([corner, *matrix.prices.tolist()])
        for start_s, row in zip(matrix.starts_s, np.subtract(0.0, matrix.volumes_mw), strict=True):
            sheet.append([time_label(start_s, zone), *row.tolist()])
        sheet.column_dimensions["A"].width = 24
        sheet.freeze_panes = "B2"
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
