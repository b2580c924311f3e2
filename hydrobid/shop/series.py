"""SHOP's prices, inflows and load, as a tree."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.scenarios.tree import ScenarioTree, fan_of
from hydrobid.shop.network import PRESSURISED, Network
from hydrobid.shop.reading.items import Data, Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED, CHECK
from hydrobid.shop.reserves import obligations

SMALL_SPREAD = 0.2  # a spread up to this only keeps SHOP from buying and selling at once


def energy_market(shop: Shop) -> Item:
    for market in shop.all("market"):
        is_energy = str(market.raw("market_type") or "energy").casefold() == "energy"
        if is_energy and ("sale_price" in market or "buy_price" in market):
            market.is_used = True
            return market
    raise shop.source.error([(("model", "market"), "none has a sale_price. Add one, or its file.")])


def grid_data(market: Item) -> Data:
    return {
        "max_sale_mw": market.timetable("max_sale", market.steps("max_sale")),
        "max_purchase_mw": market.timetable("max_buy", market.steps("max_buy")),
    }


def shop_tree(shop: Shop, network: Network, market: Item) -> ScenarioTree:
    key = "sale_price" if "sale_price" in market else "buy_price"
    steps = market.steps(key)
    price = np.array([[np.nan]]) if steps is None else steps.means(shop.horizon)
    if np.isnan(price).any():
        raise market.error(key, "it does not cover the horizon. Give a price from starttime on.")
    buying = market.steps("buy_price")
    apart = np.abs(buying.means(shop.horizon).mean(axis=0) - price.mean(axis=0)) if buying else 0
    if np.any(apart > SMALL_SPREAD + 0.005 * np.abs(price).mean()):
        market.note(
            APPROXIMATED, "buy_price", "an auction has one price, for which sale_price is taken."
        )
    parts = [(market, key, "price", price), *_inflows(shop, network), *obligations(shop)]
    if (load_mw := _or_zero(market, "load", shop)).any():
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


def _inflows(shop: Shop, network: Network) -> Iterator[tuple[Item, str, str, Floats]]:
    for item in shop.all("reservoir", "river"):
        if "inflow" in item:
            yield item, "inflow", f"inflow:{item.name}", _or_zero(item, "inflow", shop)
    for creek in shop.all("creek_intake"):
        if not network.below(creek, "reservoir", "plant", *PRESSURISED):
            continue
        creek.is_used = True
        inflow_m3s = _or_zero(creek, "inflow", shop)
        most_m3s = creek.number("max_inflow") or np.inf
        if steps := creek.steps("max_inflow_dynamic"):
            varying_m3s = steps.means(shop.horizon)[0]
            most_m3s = np.where(np.isnan(varying_m3s), most_m3s, varying_m3s)  # type: ignore[assignment]
        if np.isfinite(most_m3s).any():
            text = "it caps the imported series only. Cap any inflow that you give later yourself."
            creek.note(CHECK, "max_inflow", text)
        taken_m3s = np.minimum(inflow_m3s, most_m3s)
        yield creek, "inflow", f"inflow:{network.place(creek)}", taken_m3s
        for way in network.below(creek, "gate", "river")[:1]:
            way.is_used = True
            target = way.name if way.kind == "river" else network.target_of(way)
            way.read |= {"max_flow", "max_discharge"}  # it takes what the creek cannot
            if target is not None and (inflow_m3s > taken_m3s).any():
                yield creek, "inflow", f"inflow:{target}", inflow_m3s - taken_m3s


def _or_zero(item: Item, key: str, shop: Shop) -> Floats:
    steps = item.steps(key)
    values = np.zeros((1, len(shop.horizon))) if steps is None else steps.means(shop.horizon)
    if np.isnan(values).any():
        item.note(ASSUMED, key, "it is zero in the periods that it does not cover.")
    return np.nan_to_num(values)


def _probabilities(shop: Shop, count: int) -> dict[str, float] | None:
    named = sorted(shop.all("scenario"), key=lambda item: item.number("scenario_id") or 0)
    for scenario in named:
        scenario.is_used = True
    given = [scenario.number("probability") or 0 for scenario in named]
    if len(named) != count or not any(given):
        if count > 1:
            shop.notes.add(ASSUMED, "scenario.probability", "the scenarios are equally likely.")
        return None
    return {scenario.name: share for scenario, share in zip(named, given, strict=True)}
