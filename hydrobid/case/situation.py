"""Where things stand at a moment. Every bid, plan and evaluation starts from this one value."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.outage import Outage
from hydrobid.assets.state import State
from hydrobid.assets.topology import Group, Topology, currency_of
from hydrobid.case.case import Case
from hydrobid.case.extension import Extension
from hydrobid.case.series_kinds import SeriesKinds
from hydrobid.errors import (
    Fault,
    InputError,
    listed,
    option_error,
    quoted,
    suggestion,
)
from hydrobid.horizon import Horizon, time_label
from hydrobid.market.currency import needs_conversion
from hydrobid.market.position import Position
from hydrobid.market.rules import Market
from hydrobid.option_names import option
from hydrobid.scenarios.checks import Locator, cell_faults
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.tree import ScenarioTree

WHOLE_PORTFOLIO = "portfolio"


@dataclass(frozen=True)
class Situation:
    """The day's facts, and the day that is to be bid for or planned.

    It also checks a tree against them. Without a topology, only the market's demands count.
    """

    market: Market
    topology: Topology | None
    day: date | None = None
    grouping: str | None = None
    state: State | None = None
    position: Position = field(default_factory=Position)
    outages: tuple[Outage, ...] = ()
    # The reserves that are sold, by the series' name. They count where a tree has no such series.
    reserves: Mapping[str, TimeSeries] = field(default_factory=dict)
    # The newest that is known of prices, inflow and wind. A plan prefers it to the bid's tree.
    forecasts: Mapping[str, TimeSeries] = field(default_factory=dict)
    # Which of trades and outages were given. For the others, what a bid or a plan kept holds.
    given: frozenset[str] = frozenset()
    is_sold: bool = False  # to the end of the day, whose periods then need not be the market's
    is_intraday: bool = False  # the bid is for a later auction, which may trade part of the day
    reserves_give_way: bool = False
    limits_give_way: bool = False
    extension: Extension | None = None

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
        if not (self.is_sold or self.is_intraday):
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
    def grouped_position(self) -> Position:
        """With each trade in one of the bid's groups. A trade may also name an asset of one."""
        assert self.topology is not None
        groups = self.groups()
        group_of: dict[str | None, str] = {a: name for name, g in groups.items() for a in g.assets}
        if len(groups) == 1:
            group_of |= dict.fromkeys([None, WHOLE_PORTFOLIO, *self.topology.groups], *groups)
        group_of |= {name: name for name in groups}
        faults: dict[str, list[Fault]] = {}
        for trade in self.position.trades:
            if trade.group not in group_of:
                problem = f"there are several bids. Name its group: {listed(list(groups))}."
                if trade.group is not None:
                    problem = f"there is no group {quoted(trade.group)}. "
                    problem += suggestion(trade.group, groups)
                faults.setdefault(trade.source or "the trades", []).append(
                    Fault(trade.place, problem)
                )
        if faults:
            raise InputError(faults)
        trades = tuple(
            trade._replace(group=group_of[trade.group]) for trade in self.position.trades
        )
        return replace(self.position, trades=trades)

    def lacking_sales_error(self, group: str, moment_s: int) -> InputError:
        """For a period whose auction is over, but whose volumes are not among those given."""
        when = time_label(moment_s, self.market.zone)
        if self.position.listed_spans_s:
            return option_error("trades", f"it has no day-ahead rows for {when}. Add that day's.")
        if not self.grouped_position.of_group(group).day_ahead:
            return option_error("sold", f"it has no rows for the group {quoted(group)}. Add them.")
        return option_error("sold", f"it has no volume for {when}. Give all hours that are sold.")

    @cached_property
    def series_kinds(self) -> SeriesKinds:
        assert self.topology is not None
        return SeriesKinds.of(self.topology, list(self.groups()))

    def unused(self, tree: ScenarioTree, case: Case) -> list[str]:
        meant = {name: self.series_kinds(name) or "" for name in tree.series}
        return [
            n for n, m in meant.items() if m not in case.given and not m.startswith("obligation")
        ]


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
