"""The ReserveBid documents, read as the system operator would."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

import hydrobid
from hydrobid.formats.mfrr import OPERATORS, MfrrBid, Sender
from tests.builders import DAY, one_plant, unit
from tests.desk.test_offer import offered
from tests.mornings import NEXT_DAY, day_ahead, write_morning, write_trades

RIVER = one_plant(unit(start_cost=90))
RESOURCE = "<a&b> Ø"
KEYS = {"mfrr": {"sender": "10XTEST", "resources": {"station": RESOURCE}}}


def bids_in(file="offers/mfrr.xml"):
    return ElementTree.parse(file).getroot().findall("{*}Bid_TimeSeries")


def sent(book):
    for bid in bids_in():
        start, way = bid.findtext(".//{*}start"), bid.findtext("{*}flowDirection.direction")
        mw, price = (
            bid.findtext(f".//{{*}}{n}") for n in ("quantity.quantity", "energy_Price.amount")
        )
        book[bid.findtext("{*}mRID")] = start[11:16], way, int(mw), float(price)
    return sorted(bid for bid in book.values() if bid[2] and bid[0] == "20:30")


def test_the_document_has_its_parts_in_order_and_keeps_text():
    offered(RIVER, 60.4, "mfrr", keys=KEYS)
    root = ElementTree.parse("offers/mfrr.xml").getroot()
    assert root.tag.startswith("{urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4}")
    assert root.findtext("{*}receiver_MarketParticipant.mRID") == "10X1001A1001A38Y"
    assert root.findtext(".//{*}start") == f"{DAY}T19:45Z"
    last = bids_in()[-1]
    assert last.findtext("{*}registeredResource.mRID") == RESOURCE
    assert last.findtext("{*}connecting_Domain.mRID") == "10YNO-2--------T"
    tags = [child.tag.partition("}")[2].partition(".")[0] for child in last]
    assert [tag for tag in tags if tag != "multipartBidIdentification"] == [
        *("mRID", "auction", "businessType", "acquiring_Domain", "connecting_Domain"),
        *("quantity_Measurement_Unit", "currency_Unit", "divisible", "status"),
        *("registeredResource", "flowDirection", "energyPrice_Measurement_Unit"),
        *("standard_MarketProduct", "Period"),
    ]
    # A stop would be 60.4 MW, which is no whole number.
    assert sent({}) == [("20:30", "A01", 29, 50.01), ("20:30", "A02", 24, 40)]


def test_a_second_run_changes_or_cancels_and_never_doubles():
    book = {}
    offered(RIVER, 60, "mfrr", keys=KEYS)
    first = [("20:30", "A01", 30, 50.01), ("20:30", "A02", 24, 40), ("20:30", "A02", 36, 30)]
    assert sent(book) == first
    offered(RIVER, 70, "mfrr", keys=KEYS, max_mw=5)  # which is never sent
    offered(RIVER, 90, "mfrr", f"{DAY} 21:20", keys=KEYS, max_mw=10)
    assert sent(book) == [("20:30", "A02", 10, 40)]
    assert min(bid.findtext(".//{*}start") for bid in bids_in()) == f"{DAY}T20:15Z"
    offered(RIVER, 60, "mfrr", f"{DAY} 21:30", keys=KEYS)
    assert sent(book) == first


def test_each_day_has_its_own_document():
    write_trades(*day_ahead(60), *day_ahead(60, NEXT_DAY))
    write_morning(RIVER, trades="trades.csv", **KEYS)
    hydrobid.offer("morning.yaml", "mfrr", "offers", at=f"{DAY} 23:00", max_mw=5)
    assert [len(bids_in(f"offers/mfrr{n}.xml")) for n in ("", "-2")] == [2, 2 * 96]
    hydrobid.offer("morning.yaml", "mfrr", "offers", at=f"{NEXT_DAY} 22:00", max_mw=5)
    assert not Path("offers/mfrr-2.xml").exists()


def test_a_full_document_keeps_groups_whole():
    sender = Sender("X", {}, OPERATORS["FI"]._replace(most_bids=4), "zone")
    bids = [MfrrBid(0, f"g{i // 3}", 3, str(i), "R", "up", 1, i, True) for i in range(6)]
    documents = sender.documents(bids, 0, None)
    assert [document.count(b"<Bid_TimeSeries>") for document in documents] == [3, 3]


@pytest.mark.parametrize(
    ("mfrr", "words"),
    [
        ({"sender": "X", "resources": {"staton": "R"}}, "station"),
        ({"sender": "X" * 17, "resources": {"station": "R"}}, "at most 16"),
    ],
)
def test_faulty_keys_are_explained(mfrr, words):
    with pytest.raises(hydrobid.InputError, match=words):
        offered(RIVER, 60, "mfrr", keys={"mfrr": mfrr})
