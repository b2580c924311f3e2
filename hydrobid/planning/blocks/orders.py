"""A case's block orders, from the best of a few ways to split the day."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from hydrobid.arrays import Floats
from hydrobid.assets.limits import RAMPS
from hydrobid.assets.topology import waterways
from hydrobid.case.case import Case
from hydrobid.engine.budget import UNLIMITED, Budget, OutOfTime
from hydrobid.errors import NoBidError, option_error
from hydrobid.market.blocks import BlockOrders, ExclusiveGroup, block_breaches
from hydrobid.market.rules import BlockRules, Rules
from hydrobid.option_names import option
from hydrobid.planning.blocks.choosing import OFFSET_GROUPS, Refinement, exclusive_groups
from hydrobid.planning.blocks.cutting import offset_windows
from hydrobid.planning.blocks.paths import Paths
from hydrobid.planning.blocks.placements import Placement, Placer, cautious_inputs
from hydrobid.planning.blocks.windows import (
    BUYS,
    EITHER,
    SELLS,
    Window,
    best_windows,
    equivalent_store,
)
from hydrobid.solve.single import SingleScenario

# The scenarios that get a plan of their own, and the rounds of refining. Units make plans slow.
WITH_UNITS, WITHOUT_UNITS = (30, 1), (60, 4)
MOST_SIGNED_WINDOWS = 6  # more follow a fan's chance, and earn less on real prices


def block_orders(model: SingleScenario, rules: Rules, budget: Budget) -> BlockOrders:
    """When its time is up, it makes do with the blocks that it has."""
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
    typical, found = paths.typical(count), list[tuple[list[ExclusiveGroup], float]]()

    def try_out(windows: list[Window], share: float, stores_of: Placement | None = None) -> None:
        placer = Placer(model, inputs, windows, rules)
        if stores_of is not None:
            placer.keep_stores_of(stores_of)
        refinement = Refinement(typical, rounds, budget.share(share))
        if choice := exclusive_groups(placer, windows, paths, rules, refinement):
            found.append(choice)

    splits, whole_day = list(_splits(model, inputs, paths, rules)), range(len(day))
    may_offset = _may_offset(case, rules.blocks)
    for i, windows in enumerate(splits):
        try_out(windows, 1 / (len(splits) + may_offset - i))
    if may_offset:
        free = Placer(model, inputs, [Window(whole_day, EITHER)], rules)
        with suppress(OutOfTime):
            with (budget.share(0.4) if found else UNLIMITED).enforced():
                plans = [plan for prices in typical if (plan := free.place(prices))]
            if plans:
                most = rules.blocks.most_groups - OFFSET_GROUPS
                windows, central = offset_windows(plans, paths.hours, most)
                try_out(windows, 1, central)
    for sign in (SELLS, BUYS):
        if not found:
            try_out([Window(whole_day, sign)], 1)
    if not found:
        model.free(inputs)  # which names a limit that no plan can meet
        raise NoBidError("no blocks that only buy or only sell keep all limits. Bid with curves.")
    orders = BlockOrders(case.horizon.starts_s[day], max(found, key=lambda choice: choice[1])[0])
    if breach := next(block_breaches(orders, rules), None):
        raise NoBidError(f"the blocks break {rules.name}'s rules and were not written: {breach}")
    return orders


def _may_offset(case: Case, rules: BlockRules) -> bool:
    has_room = min(rules.most_groups, rules.most_in_all) > 2 * OFFSET_GROUPS
    return rules.offsetting and has_room and bool(case.topology.storage) and not case.machines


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
    generates = topology.weather_series or any(
        not plant.all_pumps for plant in topology.plants.values()
    )
    if is_split := store is not None and _has_short_memory(case):
        assert store is not None
        tree = case.price[:, case.bid_periods], case.tree.probability, paths.hours
        most = min(rules.blocks.most_groups, rules.blocks.most_in_all, MOST_SIGNED_WINDOWS)
        windows, _ = best_windows(store, *tree, most)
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
    rules = (rule for limit, rule in case.rules.values() if not (limit.battery or limit.renewable))
    return not (is_delayed or any(rule in lasting for rule in rules))
