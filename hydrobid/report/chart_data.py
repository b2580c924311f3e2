"""The numbers behind the report's charts. Their size does not grow with the number of scenarios."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.market.offer import Offer
from hydrobid.planning.bidding import Bid
from hydrobid.planning.marginal_values import expected_marginal_values
from hydrobid.report.explanation import evenly_spread, running_by_step

BAND_LEVELS = (0, 0.1, 0.9, 1)
MOST_PATHS = 30
MOST_DOTS = 200
HISTOGRAM_BINS = 30
STORES = {  # the variable, its dimension and its unit
    "reservoirs": ("volume_mm3", "reservoir", "Mm³"),
    "batteries": ("energy_mwh", "battery", "MWh"),
}


def chart_data(bid: Bid) -> dict[str, Any]:
    case, schedule = bid.case, bid.schedule
    probability, periods = case.tree.probability, case.bid_periods
    edges = [case.horizon.label(t, case.zone) for t in range(len(case.horizon) + 1)]
    sold_mw = schedule["group_sold_mw"].to_numpy()
    dots, prices = evenly_spread(len(probability), MOST_DOTS), case.price[:, periods]
    return {
        "currency": bid.rules.currency,
        "times": [edge[:16] for edge in edges],
        "bidDay": [edges[periods.start][:16], edges[periods.stop][:16]],
        "periods": _period_names(edges[periods.start : periods.stop]),
        "price": band(case.price, probability),
        "paths": _listed(case.price[evenly_spread(len(probability), MOST_PATHS)]),
        "priceRange": _price_range(prices, bid.extremes.full_offer_price, bid.rules.price_cap),
        "dotPrices": _listed(prices[dots].T),
        "hasSteps": bid.rules.curve == "steps",
        "cap": bid.rules.price_cap,
        "groups": [
            _curves(offer)
            | {"dots": _listed(sold_mw[dots][:, periods, g].T), "steps": running_by_step(bid, name)}
            for g, (name, offer) in enumerate(bid.offers.items())
        ],
        "farms": [
            {
                "name": name,
                "available": band(case.given[f"available:{name}"], probability),
                "produced": _listed(
                    probability @ schedule["renewable_mw"].sel(renewable=name).to_numpy()
                ),
            }
            for name in case.topology.renewables
        ],
        "blocks": [
            {"name": own.name, "blocks": own.blocks, "volumes": _listed(own.volumes_mw)}
            for own in (bid.blocks.orders.groups if bid.blocks else ())
        ],
        "profits": _histogram(schedule["profit"].to_numpy(), probability),
        "sold": band(schedule["sold_mw"].to_numpy(), probability),
        "stores": list(_stores(bid)),
    }


def band(values: Floats, probability: Floats) -> dict[str, Any]:
    """By period: the least, the 10 % and 90 % quantiles, the most, and the expected value."""
    least, low, high, most = np.quantile(
        values, BAND_LEVELS, axis=0, weights=probability, method="inverted_cdf"
    )
    lines = {"least": least, "low": low, "high": high, "most": most, "mean": probability @ values}
    return {name: _listed(line) for name, line in lines.items()}


def _stores(bid: Bid) -> Iterator[dict[str, Any]]:
    topology, worth = bid.case.topology, expected_marginal_values(bid.case, bid.compiled)

    def store(section: str, name: str, initial: float, limits: list[float]) -> dict[str, Any]:
        variable, dimension, unit = STORES[section]
        at_ends = bid.schedule[variable].sel({dimension: name}).to_numpy()
        held = band(np.insert(at_ends, 0, initial, axis=1), bid.case.tree.probability)
        about = {
            "name": name,
            "unit": unit,
            "worth": _listed(worth[section, name]) if worth else [],
        }
        return held | about | {"limits": limits}

    for name, r in topology.reservoirs.items():
        yield store("reservoirs", name, r.initial_volume_mm3, [r.min_volume_mm3, r.max_volume_mm3])
    for name, b in topology.batteries.items():
        yield store("batteries", name, b.initial_energy_mwh, [b.min_energy_mwh, b.energy_mwh])


def _period_names(labels: list[str]) -> list[str]:
    """Times of day, with the offset for those that come twice when the clocks go back."""
    clocks = [label[11:16] for label in labels]
    return [
        f"{clock} ({label[-6:]})" if clocks.count(clock) > 1 else clock
        for clock, label in zip(clocks, labels, strict=True)
    ]


def _price_range(prices: Floats, full_offer_price: float, cap: float) -> list[float]:
    low = min(float(prices.min()), 0)
    high = max(float(prices.max()), full_offer_price if full_offer_price < cap else 100)
    margin = 0.05 * (high - low)
    return [low - margin, high + margin]


def _curves(offer: Offer) -> dict[str, Any]:
    prices = np.unique(np.concatenate([curve.prices for curve in offer.submitted]))
    return {
        "prices": prices.tolist(),
        "volumes": [curve.at(prices).tolist() for curve in offer.submitted],
        "submitted": [[c.prices.tolist(), c.volumes_mw.tolist()] for c in offer.submitted],
        "full": [[c.prices.tolist(), _listed(c.volumes_mw)] for c in offer.full],
    }


def _histogram(profit: Floats, probability: Floats) -> dict[str, Any]:
    shares, edges = np.histogram(profit.round(2), HISTOGRAM_BINS, weights=probability)
    return {"middles": _listed((edges[1:] + edges[:-1]) / 2), "shares": _listed(shares)}


def _listed(values: Floats) -> Any:
    return values.round(4).tolist()
