"""SHOP's prices, inflows and load, as a tree."""

from __future__ import annotations

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.scenarios.tree import ScenarioTree, fan_of
from hydrobid.shop.creeks import creek_inflows
from hydrobid.shop.network import Network
from hydrobid.shop.reading.items import Data, Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED, LEFT_OUT, NOT_NEEDED
from hydrobid.shop.reserves import Duty

SMALL_SPREAD = 0.2  # a spread up to this only keeps SHOP from buying and selling at once


def energy_market(shop: Shop) -> Item:
    """Return the first market for energy, in the plants' own area if there is one."""
    markets = [
        market
        for market in shop.all("market")
        if str(market.raw("market_type") or "energy").casefold() == "energy"
        and ("sale_price" in market or "buy_price" in market)
    ]
    if not markets:
        problem = "none has a sale_price. Add one, or its file."
        raise shop.source.error([(("model", "market"), problem)])
    areas = {item: item.number("prod_area") for item in shop.all("plant", "generator")}
    market = next((m for m in markets if m.number("prod_area") in areas.values()), markets[0])
    market.is_used = True
    area = market.number("prod_area") or next(filter(None, areas.values()), None)
    for item, its_area in areas.items():
        if its_area and its_area != area:
            item.note(APPROXIMATED, "prod_area", f"it sells in the market {market.name} too.")
        elif its_area is not None:
            item.note(NOT_NEEDED, "prod_area", "it is that of the market that is used.")
    return market


def grid_data(market: Item) -> Data:
    return {
        "max_sale_mw": market.timetable("max_sale", market.steps("max_sale")),
        "max_purchase_mw": market.timetable("max_buy", market.steps("max_buy")),
    }


def shop_tree(shop: Shop, network: Network, market: Item, held: list[Duty]) -> ScenarioTree:
    key = "sale_price" if "sale_price" in market else "buy_price"
    parts = [(market, key, "price", _price(market, key, shop))]
    parts += [
        (item, "inflow", f"inflow:{item.name}", item.means_or_zero("inflow"))
        for item in shop.all("reservoir", "river")
        if "inflow" in item
    ]
    parts += creek_inflows(shop, network)
    parts += [(duty.owner, duty.key, f"obligation:{duty.name}", duty.mw[None]) for duty in held]
    if (load_mw := market.means_or_zero("load")).any():
        parts.append((market, "load", "obligation", load_mw))

    count = max(len(values) for *_, values in parts)
    series: dict[str, Floats] = {}
    for item, key, name, values in parts:
        if len(values) not in (1, count):
            raise item.error(
                key, f"it has {len(values)} scenarios, and another series {count}. Match them."
            )
        series[name] = (series.get(name, 0) + values + np.zeros((count, 1))).round(6)
    return fan_of(series, shop.horizon, _probabilities(shop, count))


def _price(market: Item, key: str, shop: Shop) -> Floats:
    steps = market.steps(key)
    price = np.array([[np.nan]]) if steps is None else steps.means(shop.horizon)
    if np.isnan(price).any():
        raise market.error(key, "it does not cover the horizon. Give a price from starttime on.")
    small = SMALL_SPREAD + 0.005 * np.abs(price).mean()
    if key != "buy_price" and (buying := market.steps("buy_price")):
        apart = np.abs(buying.means(shop.horizon).mean(axis=0) - price.mean(axis=0))
        if (apart > small).any():
            text = "an auction has one price, for which sale_price is taken."
            market.note(APPROXIMATED, "buy_price", text)
    for delta in (key for key in ("buy_delta", "sale_delta") if key in market):
        if (np.abs(market.by_period(delta)) > small).any():
            market.note(LEFT_OUT, delta, "an auction has one price, and this is not added to it.")
        else:
            market.note(NOT_NEEDED, delta, "it only keeps SHOP from buying and selling at once.")
    return price


def _probabilities(shop: Shop, count: int) -> dict[str, float] | None:
    named = sorted(shop.all("scenario"), key=lambda item: item.number("scenario_id") or 0)
    for scenario in named:
        scenario.is_used = True
    # SHOP takes the last period's probability for all of them.
    given = np.nan_to_num([scenario.by_period("probability")[-1] for scenario in named]).tolist()
    if len(named) != count or not any(given):
        if count > 1:
            text = "the scenarios are equally likely."
            shop.notes.add(LEFT_OUT if any(given) else ASSUMED, "scenario.probability", text)
        return None
    return {scenario.name: share for scenario, share in zip(named, given, strict=True)}
