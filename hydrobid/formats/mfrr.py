"""mFRR offers as the Nordic system operators' ReserveBid documents."""

from __future__ import annotations

import json
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.guards.ledger import not_as_input
from hydrobid.files.json_document import expecting, parse_json
from hydrobid.files.text import decoded, read_bytes
from hydrobid.horizon import QUARTER_S, day_at, moment_at
from hydrobid.planning.offers.ladders import Offered
from hydrobid.version import FORMAT_VERSION

NAMESPACE = "urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4"
NORDIC_MARKET_AREA = "10Y1001A1001A91G"
WRITTEN_FILE = "mfrr-bids.json"  # in a day's folder: every bid that a document has held for it
NOT_IN_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class Operator(NamedTuple):
    receiver: str
    domain: str
    resource_scheme: str
    most_bids: int = 4000  # in a document
    beyond_day_ahead: bool = False


OPERATORS = {  # by country
    "NO": Operator("10X1001A1001A38Y", "10YNO-0--------C", "NNO", beyond_day_ahead=True),
    "SE": Operator("10X1001A1001A418", "10YSE-1--------K", "NSE"),
    "FI": Operator("10X1001A1001A264", "10YFI-1--------U", "NFI", most_bids=2000),
    "DK": Operator("10X1001A1001A248", "10Y1001A1001A796", "A01"),
}


class MfrrBid(NamedTuple):
    start_s: int
    group: str  # the id that the steps of one ladder share
    parts: int  # how many steps that has
    id: str
    resource: str
    direction: str
    volume_mw: int  # 0 cancels it
    price: float
    is_divisible: bool


@dataclass(frozen=True)
class Sender:
    eic: str
    resources: Mapping[str, str]  # by plant
    operator: Operator
    zone_eic: str

    def bids(self, rows: Iterable[Offered]) -> Iterator[MfrrBid]:
        """An id follows from what the bid is for, so that to send it again changes that bid.

        A group can only be cancelled whole, so a ladder with another number of steps is a new one.
        """
        for (start_s, plant, way), ladder in groupby(rows, key=lambda row: row[:3]):
            steps, resource = list(ladder), self.resources[plant]
            what = json.dumps([self.eic, self.zone_eic, resource, plant, start_s, way, len(steps)])
            group = uuid.uuid5(uuid.NAMESPACE_OID, what)
            for i, step in enumerate(steps):
                ids = str(group), len(steps), str(uuid.uuid5(group, str(i)))
                terms = round(step.volume_mw), step.price, bool(step.is_divisible)
                yield MfrrBid(start_s, *ids, resource, way, *terms)

    def documents(self, bids: Sequence[MfrrBid], at_s: int, zone: tzinfo) -> list[bytes]:
        """Each holds one day's bids, no more than it may, and whole groups."""
        batches: list[list[MfrrBid]] = []
        for _, found in groupby(sorted(bids, key=lambda bid: bid[:2]), key=lambda bid: bid.group):
            group = list(found)
            is_room = batches and len(batches[-1]) + len(group) <= self.operator.most_bids
            if is_room and day_at(batches[-1][0].start_s, zone) == day_at(group[0].start_s, zone):
                batches[-1] += group
            else:
                batches.append(group)
        return [self._document(batch, at_s) for batch in batches]

    def _document(self, bids: Sequence[MfrrBid], at_s: int) -> bytes:
        root, operator = Element("ReserveBid_MarketDocument", xmlns=NAMESPACE), self.operator
        _add(root, {"mRID": uuid.uuid4(), "revisionNumber": 1, "type": "A37"})
        _add(root, {"process.processType": "A47"})
        _add_party(root, "sender", self.eic, "A46")
        _add_party(root, "receiver", operator.receiver, "A34")
        _add(root, {"createdDateTime": f"{moment_at(at_s, UTC):%Y-%m-%dT%H:%M:%SZ}"})
        _add(root, {"reserveBid_Period.timeInterval": _interval(bids[0], bids[-1])})
        _add(root, {"domain.mRID": operator.domain}, codingScheme="A01")
        _add_party(root, "subject", self.eic, "A46")
        for bid in bids:
            self._add_bid(SubElement(root, "Bid_TimeSeries"), bid)
        indent(root)
        return bytes(tostring(root, encoding="utf-8", xml_declaration=True))

    def _add_bid(self, series: Element, bid: MfrrBid) -> None:
        _add(series, {"mRID": bid.id, "auction.mRID": "MFRR_ENERGY_ACTIVATION_MARKET"})
        _add(series, {"businessType": "B74"})
        areas = {
            "acquiring_Domain.mRID": NORDIC_MARKET_AREA,
            "connecting_Domain.mRID": self.zone_eic,
        }
        _add(series, areas, codingScheme="A01")
        _add(series, {"quantity_Measurement_Unit.name": "MAW", "currency_Unit.name": "EUR"})
        _add(series, {"divisible": "A01" if bid.is_divisible else "A02"})
        _add(series, {"multipartBidIdentification": bid.group} if bid.parts > 1 else {})
        _add(series, {"status": {"value": "A06"}})
        scheme = self.operator.resource_scheme
        _add(series, {"registeredResource.mRID": bid.resource}, codingScheme=scheme)
        point: dict[str, Any] = {"position": 1, "quantity.quantity": bid.volume_mw}
        point |= {"minimum_Quantity.quantity": min(bid.volume_mw, 1)} if bid.is_divisible else {}
        point |= {"energy_Price.amount": f"{bid.price:.2f}"}
        rest = {
            "flowDirection.direction": "A01" if bid.direction == "up" else "A02",
            "energyPrice_Measurement_Unit.name": "MWH",
            "standard_MarketProduct.marketProductType": "A05",  # for its own quarter-hour only
            "Period": {"timeInterval": _interval(bid, bid), "resolution": "PT15M", "Point": point},
        }
        _add(series, rest)


def _add(parent: Element, children: Mapping[str, Any], **attributes: str) -> None:
    for tag, content in children.items():
        child = SubElement(parent, tag, attributes)
        if isinstance(content, dict):
            _add(child, content)
        else:
            child.text = str(content)


def _add_party(root: Element, role: str, eic: str, market_role: str) -> None:
    _add(root, {f"{role}_MarketParticipant.mRID": eic}, codingScheme="A01")
    _add(root, {f"{role}_MarketParticipant.marketRole.type": market_role})


def _interval(first: MfrrBid, last: MfrrBid) -> dict[str, str]:
    ends_s = {"start": first.start_s, "end": last.start_s + QUARTER_S}
    return {end: f"{moment_at(s, UTC):%Y-%m-%dT%H:%MZ}" for end, s in ends_s.items()}


def read_written(folder: Path) -> list[MfrrBid]:
    if not (file := folder / WRITTEN_FILE).is_file():
        return []
    with not_as_input():
        data = parse_json(decoded(read_bytes(file, MOST_TABLE_BYTES), file), file)
    remedy = "Restore it. Or cancel that day's bids with the system operator, and remove it."
    with expecting("hydrobid's list of mFRR bids", remedy, file):
        return [MfrrBid(int(start_s), *rest) for start_s, *rest in data["bids"]]


def written_json(bids: Iterable[MfrrBid]) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, "bids": list(bids)})
