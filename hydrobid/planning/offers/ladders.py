"""Each plant's ladders for a market: their steps, whether all can be taken, and their prices."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.reserve import DOWN, UP
from hydrobid.case.case import Case
from hydrobid.engine.budget import Budget, OutOfTime, check_deadline
from hydrobid.engine.interrupt import Interrupt
from hydrobid.engine.parallel.team import Team
from hydrobid.market.intraday import PRICE_TICK, Venue
from hydrobid.market.ladder import Step, Stretch, cheapest_at, steps_of
from hydrobid.planning.plans.activation import mfrr_reserves
from hydrobid.solve.decomposition.scenario_pool import BATCH_S
from hydrobid.solve.margins.costs import Margins
from hydrobid.solve.margins.held_plan import HeldPlan

WAYS = {UP: "up", DOWN: "down"}
PRICING_SHARE = 0.75  # of the time. The rest is for finding whether all can be taken.
KEY = "ladders"

Key = tuple[str, int, int]  # a plant, a period and a way


@dataclass(frozen=True)
class Terms:
    venue: Venue
    plants: Sequence[str]
    margin: float = 0  # for each MWh
    most_mw: float = np.inf  # for each plant, quarter-hour and direction
    is_firm: bool = False
    euro: float = 1  # what one costs in the plan's money
    beyond_day_ahead: bool = False  # up must ask more than the day-ahead price, and down less
    delivers_mfrr: bool = False  # so that the capacity that is held for it is free to use


class Offered(NamedTuple):
    start_s: int
    plant: str
    direction: str
    volume_mw: float
    price: float
    is_divisible: bool


@dataclass
class Ladders:
    margins: Margins
    terms: Terms
    first: int  # of the sold periods, the first whose gate is open
    priced: int  # and the first that has no prices yet
    stretches: dict[Key, list[Stretch]] = field(default_factory=dict)
    most_mw: dict[Key, float] = field(default_factory=dict)
    # By plant and way: the first period that cannot be delivered with all other offers, if any.
    conflicts: dict[tuple[str, int], int | None] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        plan: HeldPlan,
        terms: Terms,
        open_s: int,
        budget: Budget,
        team: Team,
        interrupt: Interrupt,
    ) -> Ladders:
        """The nearest periods come first, so the time limit or Ctrl-C costs only the later ones."""
        ladders, members = cls._unpriced(plan, terms, open_s), len(team)
        periods, done = ladders.case.bid_periods[ladders.first :], set[int]()
        with suppress(OutOfTime), budget.share(PRICING_SHARE).enforced():
            team.make(KEY, cls._unpriced, [(plan, terms, open_s)] * members)
            while len(done) < len(periods):
                left = [(sorted({*periods[i::members]} - done),) for i in range(members)]
                for stretches in team.call(KEY, cls._price_a_batch, left):
                    ladders.stretches |= stretches
                done = {t for _, t, _ in ladders.stretches}
                check_deadline()
                interrupt.check()
        ladders.priced = next((t for t in periods if t not in done), periods.stop)
        known = ladders.priced, ladders.stretches
        with suppress(OutOfTime), budget.enforced():
            jobs = [([*WAYS][i::members], *known) for i in range(min(members, len(WAYS)))]
            for conflicts, most_mw in team.call(KEY, cls._try_in_time, jobs) if done else ():
                ladders.conflicts |= conflicts
                ladders.most_mw |= most_mw
        return ladders

    @classmethod
    def _unpriced(cls, plan: HeldPlan, terms: Terms, open_s: int) -> Ladders:
        released = mfrr_reserves(plan.model.case.topology) if terms.delivers_mfrr else {}
        first = int(plan.model.case.horizon.starts_s.searchsorted(open_s))
        ladders = cls(Margins.of(plan, terms.venue.is_announced, released), terms, first, first)
        for plant, way in product(terms.plants, WAYS):
            held_mw = ladders.held_mw(plant, way)
            for t in ladders.case.bid_periods[first:]:
                ladders.most_mw[plant, t, way] = max(terms.most_mw, ceil(held_mw[t] - 1e-6))
        return ladders

    @property
    def case(self) -> Case:
        return self.margins.plan.model.case

    def steps(self, plant: str, t: int, way: int) -> list[Step]:
        key, hours = (plant, t, way), self.case.horizon.hours[t]
        return steps_of(self.stretches[key], hours, self.terms.venue.tick_mw, self.most_mw[key])

    def held_mw(self, plant: str, way: int) -> Floats:
        """By period, the plant's share of the mFRR capacity that is sold."""
        case, plan = self.case, self.margins.plan
        machines = {m.key for m in case.machines.values() if m.plant_name == plant}
        held_mw = np.zeros(len(case.horizon))
        for name in self.margins.released.get(way, ()):
            columns = plan.model.compiled.columns["reserves", name, "reserve_mw"]
            is_its = [
                p.key in machines or (p.name == plant and plant in case.topology.grid_assets)
                for p in case.reserves[name].providers
            ]
            held_mw += plan.run.values[columns.reshape(len(held_mw), -1)] @ is_its
        return held_mw

    def offered(self) -> Iterator[Offered]:
        for t, plant, way in product(range(self.first, self.priced), self.terms.plants, WAYS):
            if not self.terms.is_firm or (plant, way) in self.conflicts:
                yield from self._with_prices(plant, t, way)

    def _price_a_batch(self, periods: Sequence[int]) -> dict[Key, list[Stretch]]:
        """The first of these periods, and as many more as fit."""
        found, batch = dict[Key, list[Stretch]](), Budget.of(BATCH_S)
        with suppress(OutOfTime):
            for t in periods:
                keys = [(plant, t, way) for plant, way in product(self.terms.plants, WAYS)]
                found |= {k: self.margins.stretches(*k, self.most_mw[k]) for k in keys}
                if batch.left_s <= 0:
                    break
        return found

    def _try_in_time(
        self, ways: Sequence[int], priced: int, stretches: dict[Key, list[Stretch]]
    ) -> tuple[dict[tuple[str, int], int | None], dict[Key, float]]:
        """These ways' conflicts, and their limits, which a firm offer lowers."""
        self.priced, self.stretches = priced, stretches
        with suppress(OutOfTime):
            for way in ways:
                self.conflicts |= self._conflicts(way)
        return self.conflicts, {key: mw for key, mw in self.most_mw.items() if key[2] in ways}

    def _conflicts(self, way: int) -> dict[tuple[str, int], int | None]:
        """Each plant alone, and then all together, since they share the water and the grid.

        Neither implies the other: a plant's offer may count on the water of the one above.
        """
        plants, found = self.terms.plants, dict[str, int]()
        for taken in [*([plant] for plant in plants), *([plants] if len(plants) > 1 else [])]:
            keys = [(plant, t, way) for t, plant in product(range(self.first, self.priced), taken)]
            if self.margins.is_announced and not self.terms.is_firm:
                self._bisect(keys, found)
            elif not (self.margins.is_announced and self._can_deliver(keys)):
                self._take_in_turn(keys, found)
        return {(plant, way): found.get(plant) for plant in plants}

    def _bisect(self, keys: Sequence[Key], found: dict[str, int]) -> None:
        """Where nothing is cut and all can be prepared for, one solve tries any number of them."""
        while not self._can_deliver(keys := [k for k in keys if k[1] < found.get(k[0], inf)]):
            counts = range(1, len(keys))
            plant, t, _ = keys[
                bisect_left(counts, True, key=lambda n: not self._can_deliver(keys[:n]))
            ]
            found[plant] = t

    def _take_in_turn(self, keys: Sequence[Key], found: dict[str, int]) -> None:
        margins = self.margins
        for plant, t, way in keys:
            if self.terms.is_firm or t < found.get(plant, inf):
                if (after := self._taken(margins, plant, t, way)) is None:
                    found[plant] = min(t, found.get(plant, t))
                margins = after or margins

    def _can_deliver(self, keys: Sequence[Key]) -> bool:
        """The whole of all these ladders, which go one way."""
        changes = [
            (*key[:2], cheapest_at(self.stretches[key], mw).modes, mw)
            for key in keys
            if (mw := sum(step.volume_mw for step in self.steps(*key)))
        ]
        return not changes or self.margins.can_deliver(keys[0][2], changes)

    def _taken(self, margins: Margins, plant: str, t: int, way: int) -> Margins | None:
        """After one whole ladder, if that can be delivered. A firm one is cut until it can."""
        key = plant, t, way
        while (mw := sum(step.volume_mw for step in self.steps(*key))) > 0:
            modes = cheapest_at(self.stretches[key], mw).modes
            if (after := margins.after(plant, t, way, modes, mw)) or not self.terms.is_firm:
                return after
            # What is sold must be offered all the same.
            least_mw = ceil(self.held_mw(plant, way)[t] - 1e-6)
            if mw <= least_mw or self.most_mw[key] <= least_mw:
                return None
            less_mw = mw - self.terms.venue.tick_mw
            reaches_mw = (
                margins.reach_mw(plant, t, way, stretch.modes, less_mw)
                for stretch in self.stretches[key]
            )
            self.most_mw[key] = max(least_mw, *reaches_mw)
        return margins

    def _with_prices(self, plant: str, t: int, way: int) -> list[Offered]:
        """Rounded so that no step loses, and so that each asks a tick more than the last."""
        terms, start_s = self.terms, int(self.case.horizon.starts_s[t])
        limit, rows = round(terms.venue.price_limit / PRICE_TICK), list[Offered]()
        least = -limit
        if terms.beyond_day_ahead:
            least = floor(way * self.case.price[0, t] / terms.euro / PRICE_TICK + 1e-4) + 1
        last = least - 1
        for step in self.steps(plant, t, way):
            ticks = ceil((step.cost_per_mwh + terms.margin) / terms.euro / PRICE_TICK - 0.01)
            if rows and ticks <= last and step.is_divisible and rows[-1].is_divisible:
                volume_mw = round(rows[-1].volume_mw + step.volume_mw, 6)
                rows[-1] = rows[-1]._replace(volume_mw=volume_mw)
                continue
            if (last := max(ticks, last + 1)) > limit:
                break
            price = round(way * last * PRICE_TICK, 2) + 0.0
            rows.append(
                Offered(start_s, plant, WAYS[way], step.volume_mw, price, step.is_divisible)
            )
        return rows
