"""The plant's side of the market: what it offers in each hour, and how it follows its dispatch."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.topology import Topology
from hydrobid.case.case import Case
from hydrobid.case.situation import Situation
from hydrobid.engine.parallel.team import Team
from hydrobid.engine.program import Program
from hydrobid.engine.warm import WarmProgram
from hydrobid.errors import NoBidError, Remarks
from hydrobid.horizon import SECONDS_PER_HOUR, Horizon
from hydrobid.market.curve import Curve
from hydrobid.market.rules import Market
from hydrobid.model.coupling import coupled
from hydrobid.options import BidOptions
from hydrobid.planning.day import DayStep
from hydrobid.scenarios.tree import ScenarioTree, fan_of
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.settings import Search, Target
from hydrobid.studies.retrofit.price_taker import AVAILABLE, KEYS
from hydrobid.studies.retrofit.study import BATTERY

HORIZON_H = 5  # this hour and four more
MOST_STEPS = 11  # in an offer; each is one more generator in Prescient's model
TICK = 0.01
# More steps and a smaller gap would give a finer bid, and slow every simulated day.
DAY_AHEAD = BidOptions(price_points="jenks", steps=4, gap=0.002)


@dataclass(frozen=True)
class Charge:
    energy_mwh: float = 0
    throughput_mwh: float = 0


class Plant:
    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self._horizon = Horizon(np.arange(HORIZON_H) * SECONDS_PER_HOUR)
        (farm,) = topology.renewables.values()
        self._case = Case.bare(
            topology,
            self._fan(np.zeros((1, HORIZON_H)), np.full(HORIZON_H, farm.capacity_mw), Charge()),
        )
        self._compiled = compile_case(self._case)
        self._now = {name: int(self._compiled.columns[key][0]) for name, key in KEYS.items()}

    def time_variant_bid(self, prices: Floats, wind_mw: Floats, charge: Charge) -> Curve:
        """Return the bid of Chen et al.'s Eq. 13, from prices by scenario and hour.

        Below the lowest price, nothing is offered. Each price is taken a tick lower, since an offer
        at the price itself would tie with the unit that set it. At a price of zero, where Eq. 13 is
        indifferent, nothing is then given away.
        """
        prices = (prices - TICK).round(2)
        fan = self._fan(prices, wind_mw, charge)
        case = replace(self._case, tree=fan)
        template = self._compiled.template
        programs = [self._program(price, wind_mw, charge) for price in fan.series["price"]]
        values = _solved(coupled(case, range(len(prices)), programs, template.sold).program)
        sold_mw = values.reshape(len(prices), -1)[:, self._now["sold_mw"]]
        points, first = np.unique(prices[:, 0], return_index=True)
        return Curve(points, np.maximum.accumulate(sold_mw[first]), has_steps=True)

    def most_mw(self, wind_mw: float, charge: Charge) -> float:
        """What it can deliver in this hour."""
        return self._hour(wind_mw, charge, "sold_mw")["sold_mw"]

    def unstorable_mw(self, wind_mw: float, charge: Charge) -> float:
        return wind_mw - self._hour(wind_mw, charge, "energy_mwh", 0)["produced_mw"]

    def followed(
        self, dispatch_mw: float, wind_mw: float, charge: Charge
    ) -> tuple[dict[str, float], Charge]:
        """Deliver the dispatch, storing all that it can. Return the hour's values and charge."""
        hour = self._hour(
            wind_mw, charge, "energy_mwh", min(dispatch_mw, self.most_mw(wind_mw, charge))
        )
        passed_mwh = (hour["charge_mw"] + hour["discharge_mw"]) / 2
        return hour, Charge(hour["energy_mwh"], charge.throughput_mwh + passed_mwh)

    def day_ahead_bid(self, fan: ScenarioTree, charge: Charge, price_cap: float) -> list[Curve]:
        """Return the curves that `hydrobid bid` makes for a step market.

        The fan starts at midnight, in UTC.
        """
        data = self._topology.to_dict()
        held_mwh = min(max(charge.energy_mwh, 0), data["batteries"][BATTERY]["energy_mwh"])
        data["batteries"][BATTERY] |= {
            "initial_energy_mwh": held_mwh,
            "initial_throughput_mwh": charge.throughput_mwh,
            "min_final_energy_mwh": 0,
        }
        limit = float(np.ceil(max(price_cap, np.abs(fan.series["price"]).max())))
        market = Market(
            name="the simulated market",
            time_zone="UTC",
            curve="steps",
            price_floor=-limit,
            price_cap=limit,
            price_tick=TICK,
            volume_tick_mw=0.1,
            max_points=MOST_STEPS,
            period_minutes=(60,),
        )
        day = fan.horizon.days(market.zone)[0]
        search = Search("decompose", target=Target.repeatable(DAY_AHEAD))
        step = DayStep(fan, DAY_AHEAD, search, Team(), Remarks())
        orders, _ = step.orders(Situation(market, Topology.from_dict(data), day))
        (curves,) = orders.curves.values()
        return list(curves)

    def _fan(self, prices: Floats, wind_mw: Floats, charge: Charge) -> ScenarioTree:
        return fan_of(_series(prices, wind_mw, charge), self._horizon)

    def _program(self, price: Floats, wind_mw: Floats | float, charge: Charge) -> Program:
        inputs = self._compiled.with_series(
            self._compiled.inputs[0], _series(price, wind_mw, charge)
        )
        return self._compiled.template.program(inputs)

    def _hour(
        self, wind_mw: float, charge: Charge, most: str, sold_mw: float | None = None
    ) -> dict[str, float]:
        """Maximise the value named `most` in this hour, with the least use of the battery."""
        program = self._program(np.zeros(HORIZON_H), wind_mw, charge)
        gain = np.zeros(len(program.gain))
        gain[[self._now[name] for name in (most, "charge_mw", "discharge_mw")]] = 1, -1e-3, -1e-3
        program = replace(program, gain=gain)
        values = _solved(
            program if sold_mw is None else program.fixed(self._now["sold_mw"], sold_mw)
        )
        return {name: max(float(values[column]), 0) for name, column in self._now.items()}


def _series(price: Floats, wind_mw: Floats | float, charge: Charge) -> dict[str, Floats]:
    zeros = np.zeros(price.shape)
    return {
        "price": price,
        AVAILABLE: zeros + wind_mw,
        f"initial_energy:{BATTERY}": zeros + charge.energy_mwh,
        f"initial_throughput:{BATTERY}": zeros + charge.throughput_mwh,
    }


def _solved(program: Program) -> Floats:
    """Solve the relaxation, since the paper's battery has no whole-number mode."""
    if (point := WarmProgram(program).relaxed(program)) is None:
        raise NoBidError("the plant's model has no solution in the simulation. Please report this.")
    return point.values
