"""Rolling bid, clearing and dispatch over real history, for each strategy with its own state."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from hydrobid.assets.state import State
from hydrobid.case.reader import CaseReader, joined_case
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import InfeasibleError
from hydrobid.market.rules import Market
from hydrobid.options import BidOptions
from hydrobid.planning.bidding import repeatable_bid
from hydrobid.planning.dispatching import Curves, delivered, stored_amounts
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.single import SingleScenario
from hydrobid.studies.backtest import rivals
from hydrobid.studies.backtest.information import ALL_REAL, FORECAST, REAL_DAY, Day, World

Record = dict[str, Any]  # one strategy's day, as plain data

RIVALS = {
    "deterministic": rivals.fixed_schedule,
    "water-value": rivals.marginal_cost,
    "scaled-forecast": rivals.scaled_forecast,
    "perfect-foresight": rivals.fixed_schedule,
}


@dataclass(frozen=True)
class Trader:
    market: Market
    options: BidOptions  # of the stochastic bid, whose `imbalance` settles every strategy

    def days(self, day: Day, states: Mapping[str, State | None]) -> dict[str, Record]:
        return {strategy: self._day(strategy, day, state) for strategy, state in states.items()}

    def _day(self, strategy: str, day: Day, state: State | None) -> Record:
        rules = self.market.on(day.day)
        reader = CaseReader(self.market, day.topology, day.day, state=state)
        case = joined_case(day.views, reader, BidOptions(imbalance=self.options.imbalance))
        model = SingleScenario(case, compile_case(case))
        knows_all = strategy == "perfect-foresight"
        if strategy in RIVALS:
            curves = RIVALS[strategy](model, ALL_REAL if knows_all else FORECAST, rules)
        else:
            curves = self._stochastic(day, reader)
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
            "bid": _digest(curves),
        }

    def _stochastic(self, day: Day, reader: CaseReader) -> Curves:
        """Where weather can force a deviation, or nothing is bought, the bid plans with them.

        A store would plan to deviate at will, and the dispatch never does that.
        """
        buys, has_weather = day.topology.batteries or day.topology.pumps, len(day.fan.series) > 1
        if buys and not has_weather and self.options.price_points == "scenarios":
            with suppress(InfeasibleError):
                return self._bid(day, reader, replace(self.options, imbalance=None))
        return self._bid(day, reader, self.options)

    def _bid(self, day: Day, reader: CaseReader, options: BidOptions) -> Curves:
        # Without units the whole program is nearly linear, and two rounds would end far from it.
        method = options.method if day.topology.plants else "extensive"
        bid = repeatable_bid(joined_case(day.fan, reader, options), self.market, options, method)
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
    # The stochastic strategy takes as long as all the others together, so it gets a member alone.
    shares: list[list[str]] = [[] for _ in range(len(team))]
    others = shares[1:] if "stochastic" in start and len(team) > 1 else shares
    for i, strategy in enumerate(start):
        (shares[0] if strategy == "stochastic" else others[i % len(others)]).append(strategy)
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
