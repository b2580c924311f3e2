"""The numbers behind the report's charts. Their size does not grow with the number of scenarios."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.planning.bidding import Bid
from hydrobid.report.curve_view import curve_view
from hydrobid.report.explanation import evenly_spread, running_by_step
from hydrobid.report.rendering import typeset
from hydrobid.solve.schedule import results_of

BAND_LEVELS = (0, 0.1, 0.9, 1)
# More of these show more of the scenarios, and make the page larger and slower to draw.
MOST_PATHS = 30
MOST_DOTS = 200
HISTOGRAM_BINS = 30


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
            _curves(bid, name)
            | {"dots": _listed(sold_mw[dots][:, periods, g].T), "steps": running_by_step(bid, name)}
            for g, name in enumerate(bid.offers)
        ],
        "farms": list(_farms(bid)),
        "blocks": [
            {"name": group.name, "blocks": group.blocks, "volumes": _listed(group.volumes_mw)}
            for group in (bid.blocks.orders.groups if bid.blocks else ())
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
    worth = bid.marginal_values
    for store in bid.case.topology.stores:
        at_ends = bid.schedule[store.key].sel({store.noun: store.name}).to_numpy()
        held = band(np.insert(at_ends, 0, store.initial, axis=1), bid.case.tree.probability)
        yield held | {
            "name": store.name,
            "unit": typeset(store.unit),
            "worth": _listed(worth[store.section, store.name]) if worth else [],
            "limits": [limit for limit in (store.least, store.most) if np.isfinite(limit)],
        }


def _farms(bid: Bid) -> Iterator[dict[str, Any]]:
    case, probability = bid.case, bid.case.tree.probability
    for name, series in case.topology.weather_series.items():
        asset = case.topology.grid_assets[name]
        output_mw = asset.net_mw(results_of(name, asset, bid.schedule))
        yield {
            "name": name,
            "available": band(case.given[series], probability),
            "produced": _listed(probability @ output_mw),
        }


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


def _curves(bid: Bid, group: str) -> dict[str, Any]:
    offer = bid.offers[group]
    prices = np.unique(np.concatenate([curve.prices for curve in offer.submitted]))
    volumes_mw = np.array([curve.at(prices) for curve in offer.submitted])
    return curve_view(bid, group, prices, volumes_mw) | {
        "prices": prices.tolist(),
        "volumes": volumes_mw.tolist(),
        "submitted": [[c.prices.tolist(), c.volumes_mw.tolist()] for c in offer.submitted],
        "full": [[c.prices.tolist(), _listed(c.volumes_mw)] for c in offer.full],
    }


def _histogram(profit: Floats, probability: Floats) -> dict[str, Any]:
    shares, edges = np.histogram(profit.round(2), HISTOGRAM_BINS, weights=probability)
    return {"middles": _listed((edges[1:] + edges[:-1]) / 2), "shares": _listed(shares)}


def _listed(values: Floats) -> Any:
    return values.round(4).tolist()
