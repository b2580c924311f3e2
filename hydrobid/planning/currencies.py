"""The currency in which a case is bid, from all that its files say."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from hydrobid.assets.topology import Topology, currency_of
from hydrobid.errors import OPTIONS, Remarks, raise_faults
from hydrobid.market.currency import USUAL_CURRENCY, agreed_currency, market_in, needs_conversion
from hydrobid.market.rules import Market
from hydrobid.option_names import option
from hydrobid.options import range_faults


def market_for(
    market: Market,
    topology: Topology | None,
    prices: Mapping[str, str | None],
    remarks: Remarks,
    rate: float | None = None,
    auction_limits: Callable[[str], tuple[float, float]] | None = None,
) -> Market:
    """The market with its limits in the currency of these sources of prices, which must agree.

    `auction_limits` gives the floor and the cap in a currency, from the auction's reply.
    """
    raise_faults(OPTIONS, range_faults("exchange_rate", rate, 0.01, 1e5))
    currency = agreed_currency({"the topology": currency_of(topology), **prices})
    if currency and needs_conversion(market, currency):
        remark_on_unnamed(prices, currency, remarks)
    if auction_limits is not None:
        return market_in(market, currency, None, auction_limits(currency or market.currency))
    if rate is not None and needs_conversion(market, currency):
        remarks.note(
            f"The price limits are those in {market.currency} at a rate of {rate:g}. The exchange "
            f"may round them otherwise: the auction's reply, as {option('auction')}, has the "
            "exact ones."
        )
    return market_in(market, currency, rate)


def remark_on_unnamed(prices: Mapping[str, str | None], currency: str, remarks: Remarks) -> None:
    for source in (source for source, named in prices.items() if named is None):
        if currency != USUAL_CURRENCY:
            remarks.warn(
                f"No currency is named in {source}, so its prices were taken to be in {currency}. "
                "Files in euros name none: check that this is not one."
            )
