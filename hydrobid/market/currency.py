"""The one currency of a case, and the exchange's price limits in it."""

from __future__ import annotations

from collections.abc import Mapping
from math import ceil, floor

from hydrobid.errors import InputError, option_error
from hydrobid.market.rules import Market
from hydrobid.option_names import option

USUAL_CURRENCY = "EUR"  # which files need not name
LIMITS = ("price_floor", "price_cap")


def agreed_currency(stated: Mapping[str, str | None]) -> str | None:
    """Of all these sources, as far as they name one."""
    named = [(source, currency) for source, currency in stated.items() if currency]
    for source, currency in named[1:]:
        if currency != named[0][1]:
            raise InputError.single(
                source,
                "currency",
                f"it is {currency}, but that of {named[0][0]} is {named[0][1]}. Download the "
                f"prices in the same currency, or choose it with {option('currency')}. "
                "A topology's costs "
                "and water values must be converted by hand.",
            )
    return named[0][1] if named else None


def needs_conversion(market: Market, currency: str | None) -> bool:
    """A file of rules that names no currency has its limits in that of the prices."""
    return currency not in (None, market.currency) and "currency" in market.model_fields_set


def market_in(
    market: Market,
    currency: str | None,
    rate: float | None = None,
    limits: tuple[float, float] | None = None,
) -> Market:
    """With the given limits, or else with its own at this rate, rounded inwards to whole units."""
    if rate is not None and not needs_conversion(market, currency):
        problem = f"nothing says that the prices are in another currency than {market.currency}."
        raise option_error("exchange_rate", f"{problem} State the topology's, or leave this out.")
    changed = {"currency": currency or market.currency}
    if limits is not None:
        changes = tuple(own.model_copy(update=dict.fromkeys(LIMITS)) for own in market.changes)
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

    def converted(own: object) -> dict[str, float]:
        inwards = zip(LIMITS, (ceil, floor), strict=True)
        known = ((key, to_whole, getattr(own, key)) for key, to_whole in inwards)
        return {k: float(to_whole(round(v * rate, 6))) for k, to_whole, v in known if v is not None}

    changes = tuple(own.model_copy(update=converted(own)) for own in market.changes)
    return market.model_copy(update={**changed, **converted(market), "changes": changes})
