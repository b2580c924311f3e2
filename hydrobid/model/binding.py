"""Joining a tree to a topology and a market: the bid day, the groups, and the series' meanings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from hydrobid.assets.topology import Group, Topology
from hydrobid.errors import Fault, InputError, nearest, quoted, raise_faults, suggestion
from hydrobid.horizon import Floats, Horizon
from hydrobid.market.rules import Market
from hydrobid.market.settlement import Imbalance
from hydrobid.model.case import BidGroup, Case
from hydrobid.scenarios.checks import Locator, cell_faults
from hydrobid.scenarios.tree import ScenarioTree, label_locator

WHOLE_PORTFOLIO = "portfolio"


@dataclass(frozen=True)
class Purpose:
    """What a tree is for. Without a topology, only the market's demands are checked."""

    market: Market
    topology: Topology | None
    day: date | None = None
    grouping: str | None = None

    def faults(
        self, series: Mapping[str, Floats], horizon: Horizon, locate: Locator
    ) -> Iterator[Fault]:
        if self.topology is not None:
            yield from self._series_faults(series, locate)
        if "price" not in series:
            yield Fault("price", "there is no such series. Add it.")
            return
        yield from _price_faults(series["price"], horizon, self.market, locate)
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
        traders = (*topology.plants, *topology.batteries)
        grouping = self.grouping or ("named" if topology.groups else WHOLE_PORTFOLIO)
        promised_mw = [topology.obligation_mw, *(g.obligation_mw for g in topology.groups.values())]
        if grouping == WHOLE_PORTFOLIO:
            return {WHOLE_PORTFOLIO: Group(assets=traders, obligation_mw=sum(promised_mw))}
        if grouping == "named" and not topology.groups:
            problem = "the topology names no groups. Add a groups section, or choose plants."
            raise InputError.single("the options", "--groups", problem)
        if topology.obligation_mw or (grouping == "plants" and any(promised_mw)):
            problem = "with several bids, it must belong to one. Move it to a named group."
            raise InputError.single("the topology", "obligation_mw", problem)
        if grouping == "named":
            return topology.groups
        return {name: Group(assets=(name,)) for name in traders}

    def meanings(self) -> list[str]:
        """The names of all series that the model reads."""
        assert self.topology is not None
        groups = self.groups()
        return [
            "price",
            *(f"inflow:{name}" for name in self.topology.reservoirs),
            *(f"obligation:{name}" for name in groups),
            *(["obligation"] if len(groups) == 1 else []),
        ]

    def unused(self, series: Iterable[str]) -> list[str]:
        meanings = self.meanings()
        return [name for name in series if _meaning(name, meanings) is None]

    def _series_faults(self, series: Mapping[str, Floats], locate: Locator) -> Iterator[Fault]:
        meanings = self.meanings()
        for name in self.unused(series):
            # A plain name that is like none of ours is the user's own note, such as temperature.
            if ":" in name or nearest(
                name, [*meanings, "inflow", "obligation", "probability"], 0.7
            ):
                remedy = suggestion(name, [*meanings, "probability"])
                yield Fault(
                    f"series {quoted(name)}", f"it matches nothing in the topology. {remedy}"
                )
        seen: dict[str, str] = {}
        for name, values in series.items():
            meaning = _meaning(name, meanings)
            if meaning == "obligation":
                meaning = f"obligation:{next(iter(self.groups()))}"
            if meaning and seen.setdefault(meaning, name) != name:
                yield Fault(name, f"it says the same as {quoted(seen[meaning])}. Remove one.")
            if meaning and meaning.startswith("obligation"):
                problem = "an obligation is fixed. Give every scenario the same value."
                differs = np.abs(values - values[0]) > 0
                yield from cell_faults(name, differs, locate, lambda s, t: problem)  # noqa: B023


def bound_case(
    tree: ScenarioTree, purpose: Purpose, imbalance: Imbalance | None = None, relax: bool = True
) -> Case:
    raise_faults("the tree", purpose.faults(tree.series, tree.horizon, label_locator(tree)))
    meanings = purpose.meanings()
    series = {_meaning(name, meanings) or name: values for name, values in tree.series.items()}
    day = purpose.bid_day(series["price"], tree.horizon)
    assert purpose.topology is not None
    assert day is not None

    def obligation_mw(name: str, group: Group) -> Floats:
        given = series.get(f"obligation:{name}", series.get("obligation"))
        return np.full(len(tree.horizon), group.obligation_mw) if given is None else given[0]

    return Case(
        topology=purpose.topology,
        tree=tree,
        zone=purpose.market.zone,
        day=day,
        groups={
            name: BidGroup(group.assets, obligation_mw(name, group))
            for name, group in purpose.groups().items()
        },
        inflow_m3s={
            name: series[f"inflow:{name}"]
            for name in purpose.topology.reservoirs
            if f"inflow:{name}" in series
        },
        imbalance=imbalance,
        relax=relax,
    )


def _meaning(name: str, meanings: list[str]) -> str | None:
    """The series that a name stands for. Case and spacing are free."""

    def folded(text: str) -> str:
        return "".join(text.casefold().replace("_", " ").split())

    if name in meanings:
        return name
    alike = [meaning for meaning in meanings[1:] if folded(meaning) == folded(name)]
    return alike[0] if len(alike) == 1 else None


def _price_faults(
    price: Floats, horizon: Horizon, market: Market, locate: Locator
) -> Iterator[Fault]:
    days = horizon.days(market.zone)
    rules = {day: market.on(day) for day in set(days)}
    floor, cap = np.transpose([(rules[day].price_floor, rules[day].price_cap) for day in days])

    def problem(s: int, t: int) -> str:
        return (
            f"{price[s, t]:g} is outside {market.name}'s limits on that day, {floor[t]:g} to "
            f"{cap[t]:g}. Correct it, or give --market a file with other limits."
        )

    return cell_faults("price", (price < floor) | (price > cap), locate, problem)


def _day_faults(day: date | None, horizon: Horizon, market: Market) -> Iterator[Fault]:
    zone = market.zone
    periods = horizon.periods_of(day, zone) if day else None
    if day is None or periods is None:
        whole = list(horizon.whole_days(zone))
        other = f", or give a --day from {whole[0]} to {whole[-1]}" if whole else ""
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
