"""Joining a tree to a topology and a market: the bid day, the groups and the kinds of series."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.state import State, topology_at
from hydrobid.assets.topology import Group, Topology, currency_of
from hydrobid.case.case import BidGroup, Case
from hydrobid.case.head.curves import whole_curves
from hydrobid.case.head.operating_point import OperatingPoint, standstill
from hydrobid.case.series_kinds import SeriesKinds
from hydrobid.errors import (
    OPTIONS,
    Fault,
    InputError,
    option_error,
    option_fault,
    quoted,
    raise_faults,
)
from hydrobid.horizon import Horizon, midnight_s, time_label
from hydrobid.market.currency import needs_conversion
from hydrobid.market.price_points import class_starts, interpolation_points
from hydrobid.market.rules import Market, Rules
from hydrobid.market.ticks import on_tick
from hydrobid.option_names import option
from hydrobid.options import DEFAULT_COLUMNS, DEFAULT_RATIOS, BidOptions
from hydrobid.scenarios.checks import Locator, cell_faults
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.risk import Risk
from hydrobid.scenarios.tree import ScenarioTree, label_locator, on_starts

WHOLE_PORTFOLIO = "portfolio"


@dataclass(frozen=True)
class CaseReader:
    """Checks a tree against its case. Without a topology, only the market's demands count."""

    market: Market
    topology: Topology | None
    day: date | None = None
    grouping: str | None = None
    state: State | None = None
    sold: Mapping[str | None, tuple[Ints, Floats]] | None = None  # times and volumes by group
    is_sold: bool = False  # the day itself, whose periods then need not be the market's
    reserves: Mapping[str, TimeSeries] | None = None  # MW held, unless the tree has that series
    reserves_give_way: bool = False

    def faults(
        self,
        series: Mapping[str, Floats],
        horizon: Horizon,
        locate: Locator,
        currency: str | None = None,
    ) -> Iterator[Fault]:
        """The tree's faults. Prices in another currency than the market's are checked later."""
        if self.topology is not None:
            yield from self.series_kinds.faults(series, locate)
        if "price" not in series:
            yield Fault("price", "there is no such series. Add it.")
            return
        if not needs_conversion(self.market, currency or currency_of(self.topology)):
            yield from _price_faults(series["price"], horizon, self.market, locate)
        if not self.is_sold:
            yield from _day_faults(self.bid_day(series["price"], horizon), horizon, self.market)

    def bid_day(self, price: Floats, horizon: Horizon) -> date | None:
        if self.day is not None:
            return self.day
        days = horizon.whole_days(self.market.zone)
        uncertain = (day for day, t in days.items() if (np.ptp(price[:, t], axis=0) > 0).any())
        return next(uncertain, next(iter(days), None))

    def groups(self) -> dict[str, Group]:
        topology = self.topology
        assert topology is not None
        traders = topology.traders
        grouping = self.grouping or ("named" if topology.groups else WHOLE_PORTFOLIO)
        promised_mw = [topology.obligation_mw, *(g.obligation_mw for g in topology.groups.values())]
        if grouping == WHOLE_PORTFOLIO:
            return {WHOLE_PORTFOLIO: Group(assets=traders, obligation_mw=sum(promised_mw))}
        if grouping == "named" and not topology.groups:
            problem = "the topology names no groups. Add a groups section, or choose plants."
            raise option_error("groups", problem)
        if topology.obligation_mw or (grouping == "plants" and any(promised_mw)):
            problem = "with several bids, it must belong to one. Move it to a named group."
            raise InputError.single("the topology", "obligation_mw", problem)
        if grouping == "named":
            return topology.groups
        return {name: Group(assets=(name,)) for name in traders}

    @cached_property
    def series_kinds(self) -> SeriesKinds:
        assert self.topology is not None
        return SeriesKinds.of(self.topology, list(self.groups()))

    def unused(self, tree: ScenarioTree, case: Case) -> list[str]:
        meant = {name: self.series_kinds(name) or "" for name in tree.series}
        return [
            n for n, m in meant.items() if m not in case.given and not m.startswith("obligation")
        ]


def joined_case(tree: ScenarioTree, reader: CaseReader, options: BidOptions) -> Case:
    if reader.state is not None:
        tree = _from_the_state_on(tree, reader.state, reader)
    raise_faults("the tree", reader.faults(tree.series, tree.horizon, label_locator(tree)))
    given = {m: values for name, values in tree.series.items() if (m := reader.series_kinds(name))}
    topology, day = reader.topology, reader.bid_day(given["price"], tree.horizon)
    assert topology is not None
    assert day is not None

    for name, held in (reader.reserves or {}).items():
        held_mw = np.nan_to_num(held.over(tree.horizon))
        given.setdefault(name, np.broadcast_to(held_mw, given["price"].shape))
    groups = {}
    for name, group in reader.groups().items():
        constant_mw = np.full((1, len(tree.horizon)), group.obligation_mw)
        obligation_mw = given.pop(f"obligation:{name}", constant_mw)[0]
        groups[name] = BidGroup(
            group.assets, obligation_mw, already_sold_mw(reader, name, tree.horizon, day)
        )
    ratios = "surplus_ratio", "shortfall_ratio"
    may_deviate = bool(options.imbalance or topology.weather_series or given.keys() & ratios)
    if may_deviate or reader.sold:
        for name, ratio in zip(ratios, options.imbalance or DEFAULT_RATIOS, strict=True):
            given.setdefault(name, np.broadcast_to(float(ratio), given["price"].shape))
    if not options.intraday:
        given.pop("intraday_price", None)
    elif "intraday_price" not in given:
        raise option_error("intraday", "the tree has no series intraday_price. Add it.")
    case = Case(
        topology=topology_at(topology, reader.state) if reader.state else topology,
        state=reader.state,
        may_deviate=may_deviate,
        tree=tree,
        zone=reader.market.zone,
        day=day,
        groups=groups,
        given=given,
        relax=options.relax,
        reserves_give_way=reader.reserves_give_way,
        risk=Risk(options.risk_weight, options.risk_level),
        intraday_factor=options.intraday,
        curve_days=2 if options.lookahead_curves else 1,
    )
    rules = reader.market.on(day)
    raise_faults(OPTIONS, _curve_option_faults(options, rules))
    case = _with_price_points(case, options, rules)
    if not case.is_nonlinear:
        return case
    first = whole_curves(OperatingPoint(case, standstill(case, 1), case.price[:1]), np.ones(1))
    return replace(
        case, given=given | {n: np.broadcast_to(v, case.price.shape) for n, v in first.items()}
    )


def _from_the_state_on(tree: ScenarioTree, state: State, reader: CaseReader) -> ScenarioTree:
    horizon, zone = tree.horizon, reader.market.zone
    starts_s, at = horizon.starts_s, time_label(state.time_s, zone)
    if not starts_s[0] <= state.time_s < horizon.edges_s[-1]:
        span = f"{horizon.label(0, zone)} to {horizon.label(len(horizon), zone)}"
        remedy = "Give a tree that covers that time."
        if state.time_s < starts_s[0]:
            remedy = (
                f"Give {option('sold')}, to carry it to the bid day, "
                "or a tree that begins no later."
            )
        problem = f"it is for {at}, which is in no period of the tree, {span}."
        raise option_error("state", f"{problem} {remedy}")
    if reader.day and not reader.is_sold and state.time_s > midnight_s(reader.day, zone):
        problem = f"it is for {at}, when the bid day {reader.day} has begun."
        raise option_error("state", f"{problem} Give an earlier state, or a later day.")
    if state.time_s == starts_s[0]:
        return tree
    return on_starts(tree, np.append(state.time_s, starts_s[starts_s > state.time_s]))


def already_sold_mw(reader: CaseReader, group: str, horizon: Horizon, day: date) -> Floats:
    """What a group has sold in each period before the day, and NaN in all other periods."""
    committed_mw, zone = np.full(len(horizon), np.nan), reader.market.zone
    if not reader.sold:
        return committed_mw
    found = reader.sold.get(group, reader.sold.get(None) if len(reader.groups()) == 1 else None)
    if found is None:
        raise option_error("sold", f"it has no rows for the group {quoted(group)}. Add them.")
    times_s, volumes_mw = found
    start_s = midnight_s(day, zone)
    if times_s.max() >= start_s:
        problem = f"it reaches into the bid day, {day}. Give only the hours before it."
        raise option_error("sold", problem)
    before = horizon.starts_s < start_s
    if not before.any():
        return committed_mw  # the state is at the bid day's start, so those hours are over
    lengths_s = np.diff(times_s, append=start_s)
    ends_s = times_s + np.minimum(lengths_s, lengths_s.min())
    committed_mw[before] = TimeSeries(times_s, ends_s, volumes_mw, zone).over(horizon)[before]
    if np.isnan(committed_mw[before]).any():
        when = horizon.label(int(np.isnan(committed_mw).argmax()), zone)
        raise option_error(
            "sold", f"it has no volume for {when}. Give all hours before the bid day."
        )
    return committed_mw


def _with_price_points(case: Case, options: BidOptions, rules: Rules) -> Case:
    choice, prices = options.price_points, case.price[:, case.curve_periods]
    costs = sorted(set(case.topology.switching_prices))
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


def _price_faults(
    price: Floats, horizon: Horizon, market: Market, locate: Locator
) -> Iterator[Fault]:
    days = horizon.days(market.zone)
    rules = {day: market.on(day) for day in set(days)}
    floor, cap = np.transpose([(rules[day].price_floor, rules[day].price_cap) for day in days])

    def problem(s: int, t: int) -> str:
        return (
            f"{price[s, t]:g} is outside {market.name}'s limits on that day, {floor[t]:g} to "
            f"{cap[t]:g}. Correct it, or give {option('market')} a file with other limits."
        )

    return cell_faults("price", (price < floor) | (price > cap), locate, problem)


def _day_faults(day: date | None, horizon: Horizon, market: Market) -> Iterator[Fault]:
    zone = market.zone
    periods = horizon.periods_of(day, zone) if day else None
    if day is None or periods is None:
        whole = list(horizon.whole_days(zone))
        other = f", or give a {option('day')} from {whole[0]} to {whole[-1]}" if whole else ""
        yield Fault(
            "time",
            f"the horizon, {horizon.label(0, zone)} to {horizon.label(len(horizon), zone)}, does "
            f"not cover {f'the bid day {day}' if day else 'any market day'} in whole periods. "
            f"Give periods from midnight to midnight in {market.time_zone}{other}.",
        )
        return
    traded = market.on(day).period_minutes
    minutes = (horizon.hours[periods] * 60).round(6)
    offset_minutes = (horizon.starts_s[periods] - horizon.starts_s[periods.start]) / 60
    unknown = ~np.isin(minutes, traded)
    for t in np.flatnonzero(unknown if unknown.any() else offset_minutes % minutes)[:3]:
        yield Fault(
            f"time {horizon.label(periods[t], zone)}",
            f"this period of the bid day lasts {minutes[t]:g} minutes, and on {day} {market.name} "
            f"trades periods of {' or '.join(f'{m:g}' for m in traded)} minutes that follow the "
            "clock. Add the missing rows, or correct the times.",
        )
