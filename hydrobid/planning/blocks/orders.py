"""A case's block orders, from the best of a few ways to split the day."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.limits import RAMPS
from hydrobid.assets.topology import waterways
from hydrobid.case.case import Case
from hydrobid.engine.warm import WarmProgram
from hydrobid.errors import NoBidError, option_error
from hydrobid.market.blocks import BlockOrders, ExclusiveGroup, block_breaches
from hydrobid.market.rules import Rules
from hydrobid.option_names import option
from hydrobid.planning.blocks.choosing import Paths, Refinement, exclusive_groups
from hydrobid.planning.blocks.placements import Placer, cautious_inputs
from hydrobid.planning.blocks.windows import (
    BUYS,
    EITHER,
    SELLS,
    Window,
    best_windows,
    equivalent_store,
)
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.single import SingleScenario, marginal_values

# The scenarios that get a plan of their own, and the rounds of refining. Units make plans slow.
WITH_UNITS, WITHOUT_UNITS = (30, 1), (60, 5)


def block_orders(model: SingleScenario, rules: Rules, seconds: float = inf) -> BlockOrders:
    """When the seconds are up, it makes do with the blocks that it has."""
    case, day = model.case, model.case.bid_periods
    if rules.blocks is None:
        problem = f"{rules.name} takes no block orders. Bid with curves, or give its `blocks`."
        raise option_error("orders", problem)
    if len(case.groups) > 1 or case.intraday_factor:
        problem = (
            f"blocks are for one bid group, without {option('intraday')}. "
            f"Give {option('groups')} portfolio."
        )
        raise option_error("orders", problem)
    paths, inputs = _paths(case, rules), cautious_inputs(model)
    count, rounds = WITH_UNITS if case.machines else WITHOUT_UNITS
    by_level = np.argsort(case.price[:, day].mean(axis=1), kind="stable")
    spread = np.linspace(0, len(by_level) - 1, min(count, len(by_level))).round().astype(int)
    splits = list(_splits(model, inputs, paths, rules))
    refinement = Refinement(by_level[spread], rounds, seconds / len(splits))
    found: list[tuple[list[ExclusiveGroup], float]] = []
    for windows in (*splits, [Window(range(len(day)), SELLS)], [Window(range(len(day)), BUYS)]):
        if windows in splits or not found:  # the last two are for when nothing else fits
            placer = Placer(model, inputs, windows, rules)
            found += filter(None, [exclusive_groups(placer, windows, paths, rules, refinement)])
            splits = [own for own in splits if own != windows]
    if not found:
        model.free(inputs)  # which names a limit that no plan can meet
        raise NoBidError("no blocks that only buy or only sell keep all limits. Bid with curves.")
    orders = BlockOrders(case.horizon.starts_s[day], max(found, key=lambda own: own[1])[0])
    if breach := next(block_breaches(orders, rules), None):
        raise NoBidError(f"the blocks break {rules.name}'s rules and were not written: {breach}")
    return orders


def gain_over_a_fixed_schedule(case: Case, compiled: Compiled, rules: Rules) -> float:
    """A quick estimate of what blocks would add for the stores, with no blocks made."""
    typical = compiled.typical(case.tree.probability)
    worth = marginal_values(compiled, WarmProgram(typical, compiled.template.start), typical)
    if rules.blocks is None or not worth or not (store := equivalent_store(case, worth)):
        return 0
    prices, probability = case.price[:, case.bid_periods], case.tree.probability
    hours, most = case.horizon.hours[case.bid_periods], rules.blocks.most_groups
    fixed = best_windows(store, (probability @ prices)[None], np.ones(1), hours, 2 * most)[1]
    return max(best_windows(store, prices, probability, hours, most)[1] - fixed, 0)


def _paths(case: Case, rules: Rules) -> Paths:
    assert rules.blocks is not None
    day, most = case.bid_periods, rules.blocks.most_in_a_group
    return Paths.of(case.price[:, day], case.tree.probability, case.horizon.hours[day], most)


def _splits(
    model: SingleScenario, inputs: Floats, paths: Paths, rules: Rules
) -> Iterator[list[Window]]:
    assert rules.blocks is not None
    case, whole_day = model.case, range(len(model.case.bid_periods))
    topology, worth = case.topology, model.marginal_values(inputs)
    store = equivalent_store(case, worth) if worth else None
    generates = topology.renewables or any(not own.all_pumps for own in topology.plants.values())
    if is_split := store is not None and _has_short_memory(case):
        assert store is not None
        tree = case.price[:, case.bid_periods], case.tree.probability, paths.hours
        windows, _ = best_windows(store, *tree, rules.blocks.most_groups)
        yield windows
        if generates and any(window.sign == BUYS for window in windows):  # it charges from those
            yield [replace(window, sign=SELLS) for window in windows]
    if store and rules.blocks.both_signs:
        yield [Window(whole_day, EITHER)]
    elif generates or not is_split:
        yield [Window(whole_day, SELLS)]


def _has_short_memory(case: Case) -> bool:
    """Whether only what is stored ties a period to the next, so that windows can be mixed."""
    lasting = {*RAMPS, "min_up_h", "min_down_h"}
    is_delayed = any(way.delay_h and way.target for way in waterways(case.topology))
    return not (is_delayed or any(rule in lasting for _, rule in case.rules.values()))
