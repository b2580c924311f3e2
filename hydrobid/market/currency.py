"""The one currency of a case, and the exchange's price limits in it."""

from __future__ import annotations

from collections.abc import Mapping
from math import ceil, floor

from hydrobid.errors import InputError, option_error
from hydrobid.market.rules import Change, Market
from hydrobid.option_names import option

USUAL_CURRENCY = "EUR"  # which files need not name
LIMITS = ("price_floor", "price_cap")


def agreed_currency(stated: Mapping[str, str | None]) -> str | None:
    """Return the currency that the sources name, if any do. Refuse sources that disagree."""
    named = [(source, currency) for source, currency in stated.items() if currency]
    if not named:
        return None
    first_source, first_currency = named[0]
    for source, currency in named[1:]:
        if currency != first_currency:
            raise InputError.single(
                source,
                "currency",
                f"it is {currency}, but that of {first_source} is {first_currency}. "
                "Download the prices in the same currency, "
                f"or choose it with {option('currency')}. "
                "A topology's costs and water values must be converted by hand.",
            )
    return first_currency


def needs_conversion(market: Market, currency: str | None) -> bool:
    """Whether the market's price limits are in another currency than the prices.

    A file of rules that names no currency has its limits in that of the prices.
    """
    return currency not in (None, market.currency) and "currency" in market.model_fields_set


def market_in(
    market: Market,
    currency: str | None,
    rate: float | None = None,
    limits: tuple[float, float] | None = None,
) -> Market:
    """Return the market with its price limits in this currency.

    They are the given limits, or else the market's at this rate, rounded inwards to whole units.
    """
    if rate is not None and not needs_conversion(market, currency):
        problem = f"nothing says that the prices are in another currency than {market.currency}."
        raise option_error("exchange_rate", f"{problem} State the topology's, or leave this out.")
    changed = {"currency": currency or market.currency}
    if limits is not None:
        changes = tuple(later.model_copy(update=dict.fromkeys(LIMITS)) for later in market.changes)
        given = dict(zip(LIMITS, limits, strict=True))
        return market.model_copy(update={**changed, **given, "changes": changes})
    if not needs_conversion(market, currency):
        return market.model_copy(update=changed) if currency else market
    if rate is None:
        raise option_error(
            "exchange_rate",
            f"the prices' currency is {currency}, but the price limits of {market.name} are in "
            f"{market.currency}. Give the {currency} that one {market.currency} costs, the "
            f"auction's reply with {option('auction')}, or another {option('market')}.",
        )

    def converted(rules: Market | Change) -> dict[str, float]:
        inwards = {}
        if rules.price_floor is not None:
            inwards["price_floor"] = float(ceil(round(rules.price_floor * rate, 6)))
        if rules.price_cap is not None:
            inwards["price_cap"] = float(floor(round(rules.price_cap * rate, 6)))
        return inwards

    changes = tuple(later.model_copy(update=converted(later)) for later in market.changes)
    return market.model_copy(update={**changed, **converted(market), "changes": changes})
