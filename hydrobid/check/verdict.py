"""The one check of a bid or a plan, as its summary holds it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats, Ints
from hydrobid.case.case import Case
from hydrobid.check.activation import activation_excesses
from hydrobid.check.deliverable import Group
from hydrobid.check.failures import Subject, Tried, failures
from hydrobid.check.plan import plan_excesses
from hydrobid.check.replay import Replay
from hydrobid.errors import quoted
from hydrobid.market.blocks import BlockOrders
from hydrobid.market.orders import Orders
from hydrobid.market.rules import Rules

MOST_COMBINATIONS = 2000  # more find rarer failures, and each takes about 20 microseconds
SUBJECTS = {
    "plan": "In the plan",
    "reserves": "With all reserves",
    "curves": "At the scenarios' prices",
    "extremes": "With the whole day at the floor or the cap",
    "blocks": "With some combinations of blocks",
}
LARGE_SHARE = 0.05  # of what is traded. A matrix's few columns explain less than that.


def checked_plan(case: Case, schedule: xr.Dataset) -> dict[str, Any]:
    """For one scenario's schedule, by period."""
    return {"failures": list(_of_schedule(Replay(case, schedule.expand_dims("scenario"))))}


def checked_bid(case: Case, schedule: xr.Dataset, orders: Orders, rules: Rules) -> dict[str, Any]:
    replay, prices = Replay(case, schedule), case.price[:, case.bid_periods]
    scenarios, found = np.arange(len(prices)), list(_of_schedule(replay))

    def tried(subject: Subject, price: Floats, which: Ints, picks: Ints | None = None) -> None:
        weights = case.tree.probability if subject == "curves" else np.ones(len(which)) / len(which)
        for name, sold_mw in orders.cleared_mw(price, rules.volume_tick_mw, picks).items():
            rounding_mwh = (
                rules.volume_tick_mw * (sold_mw != 0) @ case.horizon.hours[case.bid_periods]
            )
            cases = Tried(subject, case.bid_periods, price, weights, rounding_mwh)
            for failure in failures(case, cases, Group(replay, name).excesses(sold_mw, which)):
                bid = f" in the bid of {quoted(name)}" if len(case.groups) > 1 else ""
                found.append(failure | {"problem": failure["problem"] + bid})

    tried("curves", prices, scenarios)
    ends = np.repeat([rules.price_floor, rules.price_cap], len(prices))
    tried("extremes", ends[:, None] + 0 * prices[0], np.tile(scenarios, 2))
    verdict: dict[str, Any] = {}
    if orders.blocks is not None and orders.blocks.groups:
        picks, count = _combinations(orders.blocks, rules)
        which = np.resize(scenarios, len(picks))
        tried("blocks", prices[which], which, picks)
        verdict = {"block_combinations": float(count), "block_combinations_tried": len(picks)}
    traded_mwh = (
        np.abs(replay.read("sold_mw")[:, case.bid_periods]) @ replay.hours[case.bid_periods]
    )
    for failure in found:
        is_large = failure["mean_mwh"] > LARGE_SHARE * case.tree.probability @ traded_mwh
        is_planned = bool(case.topology.weather_series) or (case.may_deviate and not orders.blocks)
        failure["is_fault"] = {
            "curves": bool(is_large) and not is_planned and not orders.blocks,
            "extremes": False,
            "blocks": not is_planned,
        }.get(failure["of"], True)
    return verdict | {"failures": found}


def _of_schedule(replay: Replay) -> Iterator[dict[str, Any]]:
    case, price = replay.case, replay.case.price[:, replay.periods]
    checks: dict[Subject, Any] = {"plan": plan_excesses, "reserves": activation_excesses}
    for subject, excesses in checks.items():
        cases = Tried(subject, replay.periods, price, case.tree.probability)
        yield from (
            failure | {"is_fault": True} for failure in failures(case, cases, excesses(replay))
        )


def _combinations(blocks: BlockOrders, rules: Rules) -> tuple[Ints, int]:
    """Those that prices can pick, or a seeded sample of them, and how many there are."""
    choices = [group.outcomes(rules) for group in blocks.groups]
    if (count := prod(map(len, choices))) <= MOST_COMBINATIONS:
        return np.array(list(product(*choices))), count
    rng = np.random.default_rng(0)
    return np.transpose([rng.choice(options, MOST_COMBINATIONS) for options in choices]), count


def described(failure: Mapping[str, Any], currency: str) -> str:
    return (
        f"{SUBJECTS[failure['of']]}, {failure['problem']}: up to {failure['mwh']:,.1f} MWh, worth "
        f"{failure['money']:,.0f} {currency}, first at {failure['first']}"
    )


def check_warnings(verdict: Mapping[str, Any] | None, currency: str) -> Iterator[str]:
    for failure in verdict["failures"] if verdict else ():
        if failure["is_fault"]:
            what = described(failure, currency)
            yield f"The check found a fault. {what}. Look into it before you act on this."
