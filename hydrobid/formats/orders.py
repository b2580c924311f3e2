"""A bid as Nord Pool takes it. There, buying is positive and selling is negative."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import tzinfo
from itertools import pairwise

import numpy as np

from hydrobid.arrays import Ints
from hydrobid.errors import Fault, InputError, raise_faults, warn
from hydrobid.files.cells import escaped
from hydrobid.files.workbook import workbook_bytes
from hydrobid.formats.auction import Auction
from hydrobid.horizon import Horizon, time_label
from hydrobid.market.blocks import BlockOrders
from hydrobid.market.matrix import BidMatrix
from hydrobid.option_names import option

COMMENT = "hydrobid"
# As in Nord Pool's form. The volume in each period follows them.
BLOCK_COLUMNS = (
    "Name",
    "From",
    "To",
    "Volume",
    "Price",
    "Minimum acceptance ratio, %",
    "Exclusive Group",
)


def order_bytes(matrix: BidMatrix, auction: Auction, zone: tzinfo) -> bytes:
    matrix = _in_traded_periods(matrix, auction)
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
    periods = _periods(traded_starts_s(starts_s, auction))
    raise_faults(auction.source, _lacking_contracts(periods, auction, zone))


def traded_starts_s(starts_s: Ints, auction: Auction) -> Ints:
    """The portfolio's own periods, into which longer ones are split."""
    edges_s, traded_s = Horizon(starts_s).edges_s, auction.resolution_s
    if traded_s is None:
        return starts_s
    if (np.diff(edges_s) % traded_s).any():
        raise InputError.single(
            auction.source,
            "auctionTradingResolution",
            f"the portfolio trades periods of {traded_s // 60} minutes in {auction.area}, and the "
            f"bid has periods of {np.diff(edges_s).min() // 60}. Bid again with a tree in those "
            "periods, or let a morning with `auction` choose them.",
        )
    return np.arange(edges_s[0], edges_s[-1], traded_s)


def _in_traded_periods(matrix: BidMatrix, auction: Auction) -> BidMatrix:
    starts_s = traded_starts_s(matrix.starts_s, auction)
    if len(starts_s) > len(matrix.starts_s):
        warn(
            f"The portfolio trades periods of {(auction.resolution_s or 0) // 60} minutes, so each "
            "of the bid's curves was repeated for those. "
            "Each will clear at its group price. Bid in "
            "those periods to plan for that."
        )
    rows = matrix.starts_s.searchsorted(starts_s, side="right") - 1
    return replace(matrix, starts_s=starts_s, volumes_mw=matrix.volumes_mw[rows])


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
            f"{matrix.prices[-1]:g}. Bid again with this reply as {option('auction')}, or with a "
            f"{option('market')} file that has those limits.",
        )
    (least, most), volumes_mw = auction.volume_range_mw, 0.0 - matrix.volumes_mw
    if volumes_mw.min() < least or volumes_mw.max() > most:
        yield Fault(
            "portfolios",
            f"its volumes must lie from {least:g} to {most:g} MW, and the order's run from "
            f"{volumes_mw.min():g} to {volumes_mw.max():g}. Set a grid limit, or raise yours.",
        )


def sheet_bytes(
    matrices: Mapping[str, BidMatrix], zone: tzinfo, blocks: BlockOrders | None = None
) -> bytes:
    """For each group a sheet: a row of prices, then a row for each period.

    Blocks get a sheet with a row for each. No cell is empty, which would count as zero.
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
    if blocks is not None:
        sheet = book.create_sheet("Block orders, selling negative")
        edges = [time_label(edge_s, zone) for edge_s in Horizon(blocks.starts_s).edges_s]
        sheet.append([*BLOCK_COLUMNS, *edges[:-1]])
        for exclusive in blocks.groups:
            for name, price, row in zip(
                exclusive.blocks, exclusive.limit_prices, exclusive.volumes_mw, strict=True
            ):
                used, volumes_mw = np.flatnonzero(row), (0.0 - row).tolist()
                span = edges[used[0]], edges[used[-1] + 1]
                profile = set(volumes_mw[used[0] : used[-1] + 1])
                volume = profile.pop() if len(profile) == 1 else "by period"
                form = escaped(name), *span, volume, float(price), 100, escaped(exclusive.name)
                sheet.append([*form, *volumes_mw])
        sheet.freeze_panes = "B2"
    return workbook_bytes(book)
