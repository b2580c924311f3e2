"""Which of a file's series is meant: one area, one auction and one currency."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hydrobid.downloads.prices.areas import CROWNS_OF, area_key, area_name
from hydrobid.downloads.prices.doubts import without_cancelled
from hydrobid.downloads.prices.layouts import PriceLayout, how_to_declare
from hydrobid.downloads.prices.quotes import COUPLED_AUCTION, Quotes
from hydrobid.errors import InputError, listed, quoted, suggestion, warn
from hydrobid.files.text import FilePath
from hydrobid.files.units import CROWNS
from hydrobid.market.currency import USUAL_CURRENCY
from hydrobid.option_names import option


@dataclass(frozen=True)
class Wanted:
    area: str | None = None
    currency: str | None = None
    layout: PriceLayout | None = None
    other_auction: bool = False


def chosen(series: list[Quotes], path: FilePath, wanted: Wanted) -> list[Quotes]:
    series = _of_the_area(series, path, wanted.area)
    series = without_cancelled(series, path) if series else series
    published = [quotes for quotes in series if not np.isnan(quotes.prices).all()]
    if not published:
        problem = "it has no published day-ahead prices. Download it again, or check its columns."
        raise InputError.single(path, "", problem)
    auction = _auction(published, path, wanted)
    series = [_in_named_currency(q, path, wanted) for q in series if _auction_of(q) == auction]
    series = _in_one_currency(series, path, wanted.currency.upper() if wanted.currency else None)
    _refuse_rival_columns(series, path)
    return series


def _refuse_rival_columns(series: list[Quotes], path: FilePath) -> None:
    by_heading: dict[str, dict[int, float]] = {quotes.heading: {} for quotes in series}
    if len(by_heading) == 1:
        return
    for quotes in series:
        known = ~np.isnan(quotes.prices)
        pairs = zip(quotes.starts_s[known].tolist(), quotes.prices[known].tolist(), strict=True)
        by_heading[quotes.heading].update(pairs)
    first, *others = by_heading.values()
    if any(
        first.get(start_s, price) != price for other in others for start_s, price in other.items()
    ):
        problem = f"it has several columns of prices: {listed(list(map(quoted, by_heading)))}."
        raise InputError.single(path, "", f"{problem} Keep one. {how_to_declare()}")


def _of_the_area(series: list[Quotes], path: FilePath, area: str | None) -> list[Quotes]:
    day_ahead = [quotes for quotes in series if not quotes.other_auction] or series
    areas = list(dict.fromkeys(area_name(quotes.area) for quotes in series if quotes.area))
    if area is None and len({area_key(quotes.area) for quotes in day_ahead if quotes.area}) > 1:
        problem = f"it has several areas. Give {option('area')}. {suggestion('', areas)}"
        raise InputError.single(path, "", problem)
    if area is None or not areas:
        return series
    if matching := [q for q in series if q.area and area_key(q.area) == area_key(area)]:
        return matching
    raise InputError.single(path, "", f"it has no area {quoted(area)}. {suggestion('', areas)}")


def _auction_of(quotes: Quotes) -> str | None:
    if quotes.sequence == COUPLED_AUCTION:
        return quotes.other_auction
    return f"{quotes.other_auction or 'a local auction'} (sequence {quotes.sequence})"


def _auction(published: list[Quotes], path: FilePath, wanted: Wanted) -> str | None:
    """Choose the auction to read. None is the coupled day-ahead auction, which comes first."""
    auctions = list(dict.fromkeys(map(_auction_of, published)))
    if None in auctions:
        return None
    cause = f"prices are those of {auctions[0]}, and not of the day-ahead auction"
    if not wanted.other_auction:
        remedy = (
            f"Download the day-ahead prices, or give {option('other_auction')} if you mean these."
        )
        raise InputError.single(path, "", f"its {cause}. {remedy}")
    warn(f"In {path}, the {cause}. They were used, as you asked.")
    return auctions[0]


def _in_named_currency(quotes: Quotes, path: FilePath, wanted: Wanted) -> Quotes:
    if quotes.currency != CROWNS:
        return quotes
    given = (wanted.currency or "").upper()
    of_area = CROWNS_OF.get(area_key(quotes.area or wanted.area or "")[:2])
    if not (currency := given if given in CROWNS_OF.values() else of_area):
        problem = (
            "its currency is kroner, but it does not say whose. "
            f"Give {option('currency')} NOK, SEK or DKK."
        )
        raise InputError.single(path, "", problem)
    return replace(quotes, currency=currency)


def _in_one_currency(series: list[Quotes], path: FilePath, wanted: str | None) -> list[Quotes]:
    priced = (quotes for quotes in series if not np.isnan(quotes.prices).all())
    currencies = list(dict.fromkeys(quotes.currency for quotes in priced if quotes.currency))
    if not currencies:
        return [replace(quotes, currency=wanted) for quotes in series]
    currency = wanted or (currencies[0] if len(currencies) == 1 else USUAL_CURRENCY)
    if currency not in currencies:
        remedy = f"Give {option('currency')}. {suggestion('', currencies)}"
        raise InputError.single(path, "", f"it has no prices in {quoted(currency)}. {remedy}")
    in_currency = [quotes for quotes in series if quotes.currency == currency]
    listed_s = np.concatenate([quotes.starts_s for quotes in in_currency])
    others = (quotes for quotes in series if quotes.currency in {*currencies} - {currency})
    if not wanted and not all(np.isin(quotes.starts_s, listed_s).all() for quotes in others):
        problem = f"its rows change currency, between {listed(currencies, ' and ')}."
        remedy = (
            f"Convert them to one, or give {option('currency')} to read only the rows in that one."
        )
        raise InputError.single(path, "", f"{problem} {remedy}")
    return in_currency
