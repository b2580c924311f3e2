"""Rolling bid, clearing and dispatch over real history, for each strategy with its own state."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.state import State
from hydrobid.case.reader import CaseReader, joined_case
from hydrobid.case.reserves import PRICE
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import InfeasibleError
from hydrobid.market.blocks import beside
from hydrobid.market.curve import Curve
from hydrobid.market.rules import Market
from hydrobid.options import QUICK_GAP, BidOptions
from hydrobid.planning.bidding import Bid, repeatable_bid
from hydrobid.planning.blocks.bid import blocks_and_curves, single_scenario
from hydrobid.planning.dispatching import Curves, delivered
from hydrobid.planning.end_state import stored_amounts
from hydrobid.planning.fans import guarded_against_drought
from hydrobid.planning.reserves.sale import Sale, chosen_sale
from hydrobid.scenarios.tree import ScenarioTree, in_canonical_order
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.single import SingleScenario
from hydrobid.studies.backtest import rivals
from hydrobid.studies.backtest.information import ALL_REAL, FORECAST, REAL_DAY, Day, World

Record = dict[str, Any]  # one strategy's day, as plain data

RIVALS = {
    "deterministic": rivals.fixed_schedule,
    "water-value": rivals.marginal_cost,
    "scaled-forecast": rivals.scaled_forecast,
    "day-foresight": rivals.fixed_schedule,
    "perfect-foresight": rivals.fixed_schedule,
}
VIEWS = {"day-foresight": REAL_DAY, "perfect-foresight": ALL_REAL}
SLOW = "stochastic"  # it takes as long as all the others together


@dataclass(frozen=True)
class Trader:
    market: Market
    options: BidOptions  # of the stochastic bid, whose `imbalance` settles every strategy
    like_morning: bool = False

    def days(self, day: Day, states: Mapping[str, State | None]) -> dict[str, Record]:
        return {strategy: self._day(strategy, day, state) for strategy, state in states.items()}

    def _day(self, strategy: str, day: Day, state: State | None) -> Record:
        rules = self.market.on(day.day)
        reader = CaseReader(
            self.market, day.valued(state), day.day, state=state, reserves_give_way=True
        )
        if any(name.startswith(PRICE) for name in day.fan.series):
            reader = replace(reader, reserves=self._sale(strategy, day, reader).series)
        case = joined_case(day.views, reader, BidOptions(imbalance=self.options.imbalance))
        model = SingleScenario(case, compile_case(case))
        knows_all = strategy == "perfect-foresight"
        if strategy in RIVALS:
            curves = offered = RIVALS[strategy](model, VIEWS.get(strategy, FORECAST), rules)
        elif strategy == "blocks":
            curves, offered = self._blocks(day, reader, case.price[[REAL_DAY]][:, case.bid_periods])
        else:
            curves = offered = _curves_of(self._stochastic(day.fan, reader))
        delivery = delivered(
            model, ALL_REAL if knows_all else REAL_DAY, curves, rules.volume_tick_mw
        )
        broken = [breach["rule"] for breach in delivery.breaches]
        is_off = delivery.convergence is not None and not delivery.convergence.has_converged
        return {
            "figures": delivery.figures | {"breaches": len(broken), "not_converged": int(is_off)},
            "broken": "; ".join(broken),
            "stored": stored_amounts(day.topology, delivery.state),
            "state": delivery.state.model_dump(mode="json", exclude={"level_m"}),
            "bid": _digest(offered),
        }

    def _sale(self, strategy: str, day: Day, reader: CaseReader) -> Sale:
        """On what the strategy knows. It counts on holding all that it sells."""
        tree, options = in_canonical_order(day.fan), BidOptions(gap=QUICK_GAP)
        case = joined_case(day.views if strategy in RIVALS else tree, reader, options)
        if strategy in RIVALS:
            case = case.of_scenarios(np.array([VIEWS.get(strategy, FORECAST)]))
        return chosen_sale(case, reader, options)

    def _blocks(self, day: Day, reader: CaseReader, real: Floats) -> tuple[Curves, Curves]:
        """What cleared, and for the digest what was offered. Batteries beside a river bid mixed."""
        topology = day.topology
        is_mixed = (
            topology.batteries
            and topology.grid.charge_from_grid
            and len(topology.traders) > len(topology.batteries)
        )
        options = replace(self.options, orders="mixed" if is_mixed else "blocks")
        model = single_scenario(in_canonical_order(day.fan), reader, options)
        orders, bid = blocks_and_curves(model, reader, options, self._stochastic)
        (group,), flat = model.case.groups, [Curve(np.zeros(1), np.zeros(1))] * real.shape[1]
        curves = _curves_of(bid)[group] if bid else flat
        blocks = [Curve(own.limit_prices, own.volumes_mw) for own in orders.groups]
        return {group: beside(curves, orders.sold_mw(orders.picks(real))[0])}, {
            group: [*curves, *blocks]
        }

    def _stochastic(self, fan: ScenarioTree, reader: CaseReader) -> Bid:
        """Where weather can force a deviation, or nothing is bought, the bid plans with them.

        A store would plan to deviate at will, and the dispatch never does that. A morning plans
        with none, unless the river is dry.
        """
        topology, options = reader.topology, self.options
        assert topology is not None
        assert reader.day is not None
        if dry := guarded_against_drought(fan, reader.day, self.market, topology, reader.state):
            return self._bid(dry, reader, options)
        buys = topology.batteries or topology.pumps
        has_weather = any(name.startswith(("inflow:", "available:")) for name in fan.series)
        if (
            self.like_morning or (buys and not has_weather)
        ) and options.price_points == "scenarios":
            with suppress(InfeasibleError):
                return self._bid(fan, reader, replace(options, imbalance=None))
        return self._bid(fan, reader, options)

    def _bid(self, fan: ScenarioTree, reader: CaseReader, options: BidOptions) -> Bid:
        case = joined_case(in_canonical_order(fan), reader, options)
        # Without units the whole program is nearly linear, and two rounds would end far from it.
        method = options.method if case.topology.plants or self.like_morning else "extensive"
        return repeatable_bid(case, self.market, options, method, quick=self.like_morning)


def _curves_of(bid: Bid) -> Curves:
    return {group: offer.submitted for group, offer in bid.offers.items()}


def _digest(curves: Curves) -> str:
    """Tells whether two runs made the same bid."""
    digest = hashlib.sha256()
    for row in curves.values():
        for curve in row:
            digest.update(
                curve.prices.round(6).tobytes() + (curve.volumes_mw.round(3) + 0.0).tobytes()
            )
    return digest.hexdigest()[:12]


def rolled(
    world: World,
    trader: Trader,
    days: Sequence[date],
    start: Mapping[str, Record | None],
    team: Team,
) -> Iterator[dict[str, Record]]:
    """Each day's records by strategy, going on from the records of the day before."""
    team.share("trader", trader)
    shares: list[list[str]] = [[] for _ in range(len(team))]
    others = shares[1:] if SLOW in start and len(team) > 1 else shares
    for i, strategy in enumerate(start):
        (shares[0] if strategy == SLOW else others[i % len(others)]).append(strategy)
    latest = start
    for day in map(world.on, days):
        states = {
            s: record and State.model_validate(record["state"]) for s, record in latest.items()
        }
        each = [(day, {s: states[s] for s in share}) if share else None for share in shares]
        found = {
            s: r for part in team.call("trader", Trader.days, each) for s, r in (part or {}).items()
        }
        latest = records = {strategy: found[strategy] for strategy in start}
        yield records
