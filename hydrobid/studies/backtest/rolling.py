"""Rolling bid, clearing and dispatch over real history, for each strategy with its own state."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.assets.state import State
from hydrobid.assets.topology import Topology
from hydrobid.case.extension import Extension
from hydrobid.case.joining import joined_case
from hydrobid.case.reserves import PRICE
from hydrobid.case.situation import Situation
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import InfeasibleError, Remarks
from hydrobid.horizon import Horizon
from hydrobid.market.orders import Orders
from hydrobid.market.rules import Market
from hydrobid.options import BidOptions
from hydrobid.planning.day import DayStep
from hydrobid.planning.delivery.end_state import stored_amounts
from hydrobid.planning.delivery.outcome import cleared_mw, delivered, settled
from hydrobid.planning.fans import worth_solving
from hydrobid.planning.plans.rows import starts_of
from hydrobid.planning.reserves.sale import Sale, chosen_sale
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.settings import QUICK_GAP, Search, Target
from hydrobid.solve.single import SingleScenario
from hydrobid.studies.backtest import rivals
from hydrobid.studies.backtest.activations import WITH_MFRR, Balancing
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
    may_solve_fewer: bool = False  # of the fan's scenarios, as a morning does
    balancing: Balancing | None = None
    extension: Extension | None = None

    def days(self, day: Day, states: Mapping[str, State | None]) -> dict[str, Record]:
        return {strategy: self._day(strategy, day, state) for strategy, state in states.items()}

    def _day(self, strategy: str, day: Day, state: State | None) -> Record:
        rules, offers_mfrr = self.market.on(day.day), strategy.endswith(WITH_MFRR)
        strategy = strategy.removesuffix(WITH_MFRR)
        situation = Situation(
            self.market,
            day.valued(state),
            day.day,
            state=state,
            forecasts=day.known,
            reserves_give_way=True,
            extension=self.extension,
        )
        if strategy in RIVALS:
            view = VIEWS.get(strategy, FORECAST)
            model = self._model(day, situation, self._rivals_sale(day, situation, view))
            starts_s = model.case.horizon.starts_s[model.case.bid_periods]
            orders = Orders(starts_s, RIVALS[strategy](model, view, rules))
        else:
            orders, sale = self._as_users_bid(
                day.fan, situation, _orders_for(strategy, day.topology)
            )
            model = self._model(day, situation, sale)
        real = ALL_REAL if strategy == "perfect-foresight" else REAL_DAY
        (run,) = delivered(model, cleared_mw(orders, model.case, rules.volume_tick_mw), [real])
        of_mfrr = dict.fromkeys(("activation", "activated_mwh") if self.balancing else (), 0.0)
        if self.balancing and offers_mfrr:
            run, of_mfrr = self.balancing.activated(model, run)
        delivery = settled(model, real, run)
        broken = [breach["rule"] for breach in delivery.breaches]
        is_off = delivery.convergence is not None and not delivery.convergence.has_converged
        return {
            "figures": delivery.figures
            | of_mfrr
            | _cycles(day.topology, delivery.schedule)
            | {"breaches": len(broken), "not_converged": int(is_off)},
            "broken": "; ".join(broken),
            "stored": stored_amounts(day.topology, delivery.state),
            "state": delivery.state.model_dump(mode="json", exclude={"level_m"}),
            "bid": _digest(orders),
        }

    def _model(self, day: Day, situation: Situation, sale: Sale | None) -> SingleScenario:
        holding = situation if sale is None else replace(situation, reserves=sale.series)
        case = joined_case(day.views, holding, BidOptions(imbalance=self.options.imbalance))
        return SingleScenario(case, compile_case(case))

    def _rivals_sale(self, day: Day, situation: Situation, view: int) -> Sale | None:
        """The reserves that pay in the one scenario that the rival believes in."""
        if not any(name.startswith(PRICE) for name in day.fan.series):
            return None
        case = joined_case(day.views, situation, BidOptions()).of_scenarios(np.array([view]))
        return chosen_sale(case, situation, BidOptions(), Search(target=Target(QUICK_GAP)))

    def _as_users_bid(
        self, fan: ScenarioTree, situation: Situation, orders: str
    ) -> tuple[Orders, Sale | None]:
        """Where weather can force a deviation, or nothing is bought, the bid plans with them.

        A store would plan to deviate at will, and the dispatch never does that. A morning plans
        with none, unless the river is dry. Where a user would get no bid, deviations are allowed.
        """
        topology, options = situation.topology, replace(self.options, orders=orders)
        assert topology is not None
        if self.may_solve_fewer and orders == "curves":
            fan = worth_solving(fan, situation.market.zone, topology)
        step = DayStep(fan, options, self._search(topology), Team(), Remarks(), options.imbalance)
        has_weather = topology.weather_series or any(n.startswith("inflow:") for n in fan.series)
        is_a_store = orders == "curves" and topology.can_buy and not has_weather
        if (self.like_morning or is_a_store) and options.price_points == "scenarios":
            exact = replace(step, options=replace(options, imbalance=None))
            with suppress(InfeasibleError):
                return exact.orders(replace(situation, reserves_give_way=not self.like_morning))
        return step.orders(situation)

    def _search(self, topology: Topology) -> Search:
        """Limited by rounds and not by time, so that every run bids the same."""
        if self.like_morning:
            quick = Target.of(BidOptions(quick=True))
            return Search(target=replace(quick, gap=Target.of(self.options).gap))
        # Without units the whole program is nearly linear, and two rounds would end far from it.
        method = "auto" if topology.plants else "extensive"
        return Search(method, target=Target.repeatable(self.options))


def _cycles(topology: Topology, schedule: xr.Dataset) -> dict[str, float]:
    """Of all batteries as one."""
    if not (batteries := topology.batteries):
        return {}
    hours, withdrawn_mwh = Horizon(starts_of(schedule)).hours, 0.0
    for name, battery in batteries.items():
        delivered_mwh = schedule["discharge_mw"].sel(battery=name).to_numpy() @ hours
        withdrawn_mwh += float(delivered_mwh) / battery.discharge_efficiency
    return {"cycles": withdrawn_mwh / max(sum(b.cycle_mwh for b in batteries.values()), 1e-9)}


def _orders_for(strategy: str, topology: Topology) -> str:
    """Batteries beside other assets bid mixed orders."""
    if strategy != "blocks":
        return "curves"
    has_both = topology.storage and not topology.is_only_storage
    return "mixed" if has_both and topology.grid.charge_from_grid else "blocks"


def _digest(orders: Orders) -> str:
    """Tells whether two runs made the same bid."""
    parts = [(curve.prices, curve.volumes_mw) for row in orders.curves.values() for curve in row]
    if orders.blocks is not None:
        parts += [(group.limit_prices, group.volumes_mw) for group in orders.blocks.groups]
    digest = hashlib.sha256()
    for prices, volumes_mw in parts:
        digest.update(prices.round(6).tobytes() + (volumes_mw.round(3) + 0.0).tobytes())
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
