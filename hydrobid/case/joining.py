"""Joining a tree to where things stand, which gives the case that the equations need."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from hydrobid.arrays import Bools, Floats
from hydrobid.assets.state import State, topology_at
from hydrobid.assets.timetable import changes_of
from hydrobid.case.case import BidGroup, Case
from hydrobid.case.connection import loads_mw
from hydrobid.case.head.curves import whole_curves
from hydrobid.case.head.operating_point import OperatingPoint, standstill
from hydrobid.case.situation import Situation
from hydrobid.case.timetables import with_end_values_at
from hydrobid.case.yearly_budget import budget_values
from hydrobid.errors import (
    OPTIONS,
    Fault,
    option_error,
    option_fault,
    raise_faults,
)
from hydrobid.horizon import QUARTER_S, Horizon, midnight_s, time_label
from hydrobid.market.price_points import class_starts, interpolation_points
from hydrobid.market.rules import Rules
from hydrobid.market.ticks import on_tick
from hydrobid.option_names import option
from hydrobid.options import DEFAULT_COLUMNS, DEFAULT_RATIOS, BidOptions
from hydrobid.scenarios.risk import Risk
from hydrobid.scenarios.tree import ScenarioTree, label_locator, on_starts


def joined_case(tree: ScenarioTree, situation: Situation, options: BidOptions) -> Case:
    if situation.state is not None:
        tree = _from_the_state_on(tree, situation.state, situation)
    raise_faults("the tree", situation.faults(tree.series, tree.horizon, label_locator(tree)))
    topology, day = situation.topology, situation.bid_day(tree.series["price"], tree.horizon)
    assert topology is not None
    assert day is not None
    tree = _with_long_periods_split(tree, situation, day)

    kinds = situation.series_kinds
    given = {kind: values for name, values in tree.series.items() if (kind := kinds(name))}
    for name, held in situation.reserves.items():
        held_mw = np.nan_to_num(held.over(tree.horizon))
        given.setdefault(name, np.broadcast_to(held_mw, given["price"].shape))
    groups, zone = {}, situation.market.zone
    members = {name: group.assets for name, group in situation.groups().items()}
    load_mw = loads_mw(topology, members, tree.horizon, zone)
    for name, group in situation.groups().items():
        constant_mw = np.full((1, len(tree.horizon)), group.obligation_mw)
        obligation_mw = given.pop(f"obligation:{name}", constant_mw)[0]
        traded_mw, is_closed = _traded(situation, name, tree.horizon, day)
        groups[name] = BidGroup(
            group.assets,
            obligation_mw + load_mw[name] + np.where(is_closed, 0, traded_mw),
            np.where(is_closed, traded_mw, np.nan),
            load_mw[name],
        )
    ratios = "surplus_ratio", "shortfall_ratio"
    may_deviate = bool(options.imbalance or topology.weather_series or given.keys() & ratios)
    if may_deviate or any((~np.isnan(group.committed_mw)).any() for group in groups.values()):
        for name, ratio in zip(ratios, options.imbalance or DEFAULT_RATIOS, strict=True):
            given.setdefault(name, np.broadcast_to(float(ratio), given["price"].shape))
    if not options.intraday:
        given.pop("intraday_price", None)
    elif "intraday_price" not in given:
        raise option_error("intraday", "the tree has no series intraday_price. Add it.")
    topology = with_end_values_at(topology, int(tree.horizon.edges_s[-1]), zone)
    topology = topology_at(topology, situation.state)
    given |= budget_values(topology, tree, zone, situation.forecasts.get("price"))
    case = Case(
        topology=topology,
        state=situation.state,
        may_deviate=may_deviate,
        tree=tree,
        zone=zone,
        day=day,
        groups=groups,
        given=given,
        relax=options.relax,
        reserves_give_way=situation.reserves_give_way,
        limits_give_way=situation.limits_give_way,
        outages=situation.outages,
        extension=situation.extension,
        is_sold=situation.is_sold,
        holds_position=not may_deviate,
        risk=Risk(options.risk_weight, options.risk_level),
        intraday_factor=options.intraday,
        curve_days=2 if options.lookahead_curves else 1,
    )
    rules = situation.market.on(day)
    raise_faults(OPTIONS, _curve_option_faults(options, rules))
    case = _with_price_points(case, options, rules)
    if not case.is_nonlinear:
        return case
    first = whole_curves(OperatingPoint(case, standstill(case, 1), case.price[:1]), np.ones(1))
    return replace(
        case, given=given | {n: np.broadcast_to(v, case.price.shape) for n, v in first.items()}
    )


def _traded(situation: Situation, group: str, horizon: Horizon, day: date) -> tuple[Floats, Bools]:
    """By period, a group's position, and whether the day-ahead auction has closed the period."""
    position, zone = situation.grouped_position.of_group(group), situation.market.zone
    open_from_s = midnight_s(day + timedelta(1) if situation.is_sold else day, zone)
    is_before = horizon.starts_s < open_from_s
    closed = position.during(horizon.starts_s[0], open_from_s)
    traded_mw = np.where(is_before, closed.mw(horizon), position.other_markets.mw(horizon))
    if situation.is_sold or not situation.position.day_ahead.during(0, open_from_s):
        return traded_mw, is_before & situation.is_sold
    if len(unknown := np.flatnonzero(is_before & ~closed.is_closed(horizon))):
        if situation.position.listed_spans_s and not closed.day_ahead:
            return traded_mw, np.zeros(len(horizon), dtype=bool)  # the trades are of earlier days
        raise situation.lacking_sales_error(group, int(horizon.starts_s[unknown[0]]))
    return traded_mw, is_before


def _with_long_periods_split(tree: ScenarioTree, situation: Situation, day: date) -> ScenarioTree:
    """Where an outage or a limit begins or ends. It would otherwise take the whole period."""
    horizon, zone = tree.horizon, situation.market.zone
    assert situation.topology is not None
    changes_s: list[float] = [s for o in situation.outages for s in (o.start_s, o.end_s) if s]
    tables = [
        table for limit in situation.topology.limits.values() for table in limit.rules.values()
    ]
    tables += [timed.table for timed in situation.topology.timetables.values() if timed.is_limit]
    changes_s += [s for table in tables for s in changes_of(table, horizon, zone)]
    quarters = np.array(changes_s) / QUARTER_S
    edges_s = (QUARTER_S * np.union1d(np.floor(quarters), np.ceil(quarters))).astype(np.int64)
    edges_s = edges_s[(edges_s > horizon.starts_s[0]) & (edges_s < horizon.edges_s[-1])]
    is_long = horizon.hours[horizon.starts_s.searchsorted(edges_s, side="right") - 1] > 1
    is_traded = (edges_s > midnight_s(day, zone)) & (edges_s < midnight_s(day + timedelta(1), zone))
    starts_s = np.union1d(horizon.starts_s, edges_s[is_long & ~is_traded])
    return tree if len(starts_s) == len(horizon) else on_starts(tree, starts_s)


def _from_the_state_on(tree: ScenarioTree, state: State, situation: Situation) -> ScenarioTree:
    horizon, zone = tree.horizon, situation.market.zone
    starts_s, at = horizon.starts_s, time_label(state.time_s, zone)
    if not starts_s[0] <= state.time_s < horizon.edges_s[-1]:
        span = f"{horizon.label(0, zone)} to {horizon.label(len(horizon), zone)}"
        remedy = "Give a tree that covers that time."
        if state.time_s < starts_s[0]:
            remedy = (
                f"Give {option('trades')} or {option('sold')}, to carry it to the bid day, "
                "or a tree that begins no later."
            )
        problem = f"it is for {at}, which is in no period of the tree, {span}."
        raise option_error("state", f"{problem} {remedy}")
    is_whole_day = not (situation.is_sold or situation.is_intraday)
    if situation.day and is_whole_day and state.time_s > midnight_s(situation.day, zone):
        problem = f"it is for {at}, when the bid day {situation.day} has begun."
        raise option_error("state", f"{problem} Give an earlier state, or a later day.")
    if state.time_s == starts_s[0]:
        return tree
    return on_starts(tree, np.append(state.time_s, starts_s[starts_s > state.time_s]))


def _with_price_points(case: Case, options: BidOptions, rules: Rules) -> Case:
    choice, prices = options.price_points, case.price[:, case.curve_periods]
    costs = case.switching_prices
    probability, steps, tick = case.tree.probability, options.steps, rules.price_tick
    if rules.curve == "steps":
        starts = [class_starts(choice, p, probability, steps, costs, tick) for p in prices.T]
        return replace(case, step_starts=starts)
    if choice == "scenarios":
        return case
    points = interpolation_points(choice, prices, probability, steps, costs, tick)
    # As a point of the model, a far floor or cap would make a straight line to it.
    is_far = np.isin(points, [rules.price_floor, rules.price_cap]) & ~np.isin(points, prices)
    return replace(case, price_points=points if is_far.all() else points[~is_far])


def _curve_option_faults(options: BidOptions, rules: Rules) -> Iterator[Fault]:
    if options.columns > rules.max_points and options.columns != DEFAULT_COLUMNS:
        problem = f"{rules.name} takes at most {rules.max_points} prices. Give that many or fewer."
        yield option_fault("columns", problem)
    if options.price_points == "scenarios":
        return
    # A step curve starts at the floor. A linear one adds the cap, and both edges of its classes.
    most, spare = min(options.columns, rules.max_points), 1 if rules.curve == "steps" else 2
    if isinstance(options.price_points, str):
        if options.steps > (limit := most - 3 * (spare - 1)):
            yield option_fault(
                "steps", f"a curve of {most} prices has room for {limit}. Give no more."
            )
        return
    points = np.array(options.price_points)
    if ((points > rules.price_floor) & (points < rules.price_cap)).sum() > most - spare:
        problem = f"a curve of {most} prices has room for {most - spare}. Give no more."
        yield option_fault("price_points", problem)
    is_outside = (points < rules.price_floor) | (points > rules.price_cap)
    for price in points[is_outside | (on_tick(points, rules.price_tick) != points)]:
        yield option_fault(
            "price_points",
            f"{rules.name} does not take {price:g}. Give multiples of {rules.price_tick:g} from "
            f"{rules.price_floor:g} to {rules.price_cap:g}.",
        )
