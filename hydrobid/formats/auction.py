"""Nord Pool's reply about an auction: its contracts, and the limits on prices and volumes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from hydrobid.errors import InputError, quoted, suggestion, warn
from hydrobid.files.json_document import expecting, parse_json
from hydrobid.files.spellings import moment_s
from hydrobid.files.text import MEGABYTE, FilePath, decoded, read_bytes
from hydrobid.option_names import option

MOST_REPLY_BYTES = 50 * MEGABYTE
REPLY = "an auction's reply"
HOW_TO_GET_IT = "Save that of GET /auctions/{id}."
RESOLUTION = "auctiontradingresolution"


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
    resolution_s: int | None  # the length of the periods that the portfolio trades
    currency: str


def price_limits(path: FilePath, currency: str) -> tuple[float, float]:
    reply = _reply(path)
    with expecting(REPLY, HOW_TO_GET_IT, path):
        limits = _one(path, "currencies", currency, reply["currencies"], "currencycode")
        return _range(limits, "minprice", "maxprice")


def read_auction(
    path: FilePath, area: str | None, portfolio: str | None, bid_currency: str | None
) -> Auction:
    reply = _reply(path)
    with expecting(REPLY, HOW_TO_GET_IT, path):
        account = _one(path, option("portfolio"), portfolio, reply["portfolios"], "name")
        place = _one(path, option("area"), area, account["areas"], "code")
        currency = _one(
            path, "currencies", account["currency"], reply["currencies"], "currencycode"
        )
        if bid_currency not in (None, account["currency"]):
            problem = (
                f"the portfolio trades in {account['currency']} and the bid is in {bid_currency}."
            )
            raise InputError.single(path, "portfolios", f"{problem} Choose another, or bid again.")
        # Older replies list one set of contracts for all areas.
        contracts = reply["contracts"]
        if any("areacode" in entry for entry in contracts):
            groups = [entry for entry in contracts if entry["areacode"] == place["code"]]
            contracts = [contract for group in groups for contract in group["contracts"]]
        return Auction(
            source=path,
            id=str(reply["id"]),
            portfolio=str(account["name"]),
            area=str(place["code"]),
            price_range=_range(currency, "minprice", "maxprice"),
            volume_range_mw=_volume_range_mw(place, path),
            resolution_s=_seconds(place.get(RESOLUTION, reply.get(RESOLUTION))),
            currency=str(account["currency"]),
            contracts={
                (moment_s(c["deliverystart"]), moment_s(c["deliveryend"])): str(c["id"])
                for c in contracts
            },
        )


def _reply(path: FilePath) -> Any:
    return _folded(parse_json(decoded(read_bytes(path, MOST_REPLY_BYTES), path), path))


def _volume_range_mw(area: dict[str, Any], path: FilePath) -> tuple[float, float]:
    limits = {}
    for key, unlimited in (("curveMinVolumeLimit", -inf), ("curveMaxVolumeLimit", inf)):
        if (given := float(area.get(key.casefold(), unlimited))) == 0:
            warn(
                f"In {path}, {key} is 0, which may mean no limit. "
                "The order's volumes were not checked against it. "
                "Ask the exchange what your portfolio may trade."
            )
        limits[key] = given or unlimited
    return _range(limits, "curveMinVolumeLimit", "curveMaxVolumeLimit")


def _seconds(resolution: object) -> int | None:
    """Return a trading resolution in seconds.

    That the reply counts seconds is known only second-hand, so minutes and PT15M will do too.
    """
    number = int(float(str(resolution or 0).upper().removeprefix("PT").removesuffix("M")))
    if number <= 0:
        return None
    return 60 * number if number <= 60 else number


def _folded(data: Any) -> Any:
    """Put all keys in lower case, since their case is known only second-hand.

    A key with an empty value is dropped.
    """
    if isinstance(data, dict):
        return {
            key.casefold(): _folded(value) for key, value in data.items() if value not in (None, "")
        }
    return [_folded(item) for item in data] if isinstance(data, list) else data


def _range(entry: dict[str, Any], low: str, high: str) -> tuple[float, float]:
    if not float(entry[low]) <= float(entry[high]):
        raise ValueError(f"{low} and {high} are no range")
    return float(entry[low]), float(entry[high])


def _one(path: FilePath, place: str, wanted: str | None, entries: Sequence[Any], key: str) -> Any:
    matching = [e for e in entries if wanted is None or str(e[key]).casefold() == wanted.casefold()]
    if len(matching) == 1:
        return matching[0]
    cause = "name one of the reply's" if wanted is None else f"the reply has no {quoted(wanted)}"
    raise InputError.single(
        path, place, f"{cause}. {suggestion('', [str(e[key]) for e in entries])}"
    )
