"""Bids for prices beyond the scenarios' range.

They come from extreme scenarios that are solved after the real ones, so they cannot move the
volumes at scenario prices. In each, the whole bid day clears at an unusual price. What is offered
at one price is therefore one schedule, within the water and the energy that there is.
"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.head.curves import whole_curves
from hydrobid.case.head.operating_point import OperatingPoint, plan_keys
from hydrobid.engine.budget import (
    OutOfTime,
    check_deadline,
)
from hydrobid.engine.integers.efforts import first_found
from hydrobid.engine.integers.search import integer_solution
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import WarmProgram
from hydrobid.errors import NoBidError
from hydrobid.market.curve import Curve
from hydrobid.market.rules import Rules
from hydrobid.market.ticks import on_tick
from hydrobid.planning.extreme_conditions import stored_and_coming, wind_worth_selling
from hydrobid.solve.compiler import flat_inputs
from hydrobid.solve.head.whole_case import Solved

HIGH, LOW = 1, -1
FULL_OFFER_MULTIPLE = 3
TIE_BREAK = 1e-4  # at exactly its cost, an asset runs
MOST_RUNGS = 7
HEAD_PASSES = 2
NEARLY_ALL = 0.995  # of the water that the extreme sells
FINE_ENOUGH = 0.02  # of the area that lies between the scenarios' edge and the extreme


@dataclass(frozen=True, eq=False)
class Extremes:
    prices: Floats  # by rung and period
    volumes_mw: Floats  # by rung, group and period
    full_offer_price: float
    anchors: tuple[float, ...]  # the prices that a reduction should keep
    undercuts_water_value: bool
    is_cut_short: bool  # by the deadline
    offered_mwh: float  # if the whole day clears at the full offer price
    oversold_mwh: float  # of that, because each period's curve may end in another scenario


def extreme_bids(
    solved: Solved,
    inner: Sequence[Sequence[Curve]],
    rules: Rules,
    full_offer_price: float | None,
    threads: int,
) -> Extremes:
    """`inner` holds the solved curves, by group and period."""
    case, tick = solved.case, rules.price_tick
    prices, hours = case.price[:, case.bid_periods], case.horizon.hours[case.bid_periods]
    may_rise = full_offer_price is None
    if full_offer_price is None:
        # A multiple of a price that is not positive is not high.
        highest = float(prices.max())
        full_offer_price = FULL_OFFER_MULTIPLE * highest if highest > 0 else rules.price_cap
    full = float(np.clip(on_tick(full_offer_price, tick, np.floor), tick, rules.price_cap))
    negative = max(-tick, rules.price_floor)

    high, low = (_Side(side, solved, inner, rules) for side in (HIGH, LOW))
    with ThreadPoolExecutor(min(threads, 2)) as pool:  # HiGHS releases Python's lock
        upwards = pool.submit(copy_context().run, high.ladder, full, may_rise)
        downwards = pool.submit(copy_context().run, low.ladder, negative)
    rungs = upwards.result() + downwards.result()
    return Extremes(
        prices=np.array([price for price, _ in rungs]),
        volumes_mw=np.array([volume for _, volume in rungs]),
        full_offer_price=high.last_price,
        anchors=(negative, high.last_price, *high.first_rise),
        undercuts_water_value=not may_rise and high.undercuts_water_value(),
        is_cut_short=high.is_cut_short or low.is_cut_short,
        offered_mwh=float((rungs[0][1].clip(min=0) @ hours).sum().round(3)),
        oversold_mwh=float((high.beyond_reach_mw.clip(min=0) @ hours).sum().round(3)),
    )


class _Side:
    """The high or the low end of the curves."""

    def __init__(
        self, side: int, solved: Solved, inner: Sequence[Sequence[Curve]], rules: Rules
    ) -> None:
        case, compiled, values = solved.case, solved.compiled, solved.solution.values
        self._side, self._case, self._compiled, self._rules = side, case, compiled, rules
        self._sold = compiled.template.sold[:, : len(case.bid_periods)]
        end = -1 if side == HIGH else 0
        self._edge_price = np.array([curve.prices[end] for curve in inner[0]])
        self._edge_mw = np.array([[curve.volumes_mw[end] for curve in row] for row in inner])
        self._scenario = int(np.argmin(side * stored_and_coming(case, compiled, values)))
        self._settled = values[self._scenario]
        self._expected_price = case.tree.probability @ case.price
        usual = np.append(self._edge_price, self._expected_price[case.bid_periods.stop :])
        beyond_all = side * (side * usual).max() + side * rules.price_tick
        self._unheard_of_price = float(on_tick(beyond_all, rules.price_tick))
        self._inputs = flat_inputs(case.series(self._scenario))
        self._wind_mw = wind_worth_selling(case, self._scenario)
        self._heads: dict[str, Floats] = {}  # series that replace the scenario's own
        self._latest = self._settled
        self._solver: WarmProgram | None = None
        self.is_cut_short = False
        self._hydro_mwh: dict[float, float] = {}  # by price, with on/off relaxed
        self._latest_hydro_mwh = self.last_price = 0.0
        self.first_rise: tuple[float, ...] = ()  # the prices between which more water is first sold
        self.beyond_reach_mw = 0 * self._edge_mw  # what the extreme adds to its own schedule

    def ladder(self, last_price: float, may_rise: bool = False) -> list[tuple[Floats, Floats]]:
        """Prices by period and volumes: the extreme, and rungs where the curve changes most."""
        side, tick = self._side, self._rules.price_tick
        start = side * float((side * self._edge_price).min())
        if may_rise and last_price <= start:  # at prices below a tick
            last_price = min(float(on_tick(start + tick, tick)), self._rules.price_cap)
        self.last_price = last_price
        ladder = {start: self._edge_mw, last_price: self._edge_mw}  # flat, if there is no time
        try:
            extreme_mw = self._extreme_at_its_own_conditions()
            self.beyond_reach_mw = extreme_mw - self._latest[self._sold]
            self._place_the_extreme(ladder, extreme_mw, may_rise and self._hydro_mwh[np.inf] > 0)
            self._add_rungs(ladder, start, self.last_price, self._first_rung)
        except OutOfTime:
            self.is_cut_short = True
        if side == HIGH:
            self._keep_the_water_up_to_its_first_rung(ladder, start)
        last_price = self.last_price
        beyond = side * np.maximum(side * last_price, on_tick(side * self._edge_price + tick, tick))
        rungs = [price for price in ladder if price not in (start, last_price)]
        return [(beyond, ladder[last_price])] + [
            (np.full_like(beyond, p), ladder[p]) for p in rungs
        ]

    @property
    def _first_rung(self) -> float:
        tick = self._rules.price_tick
        if self._side == HIGH:
            return float(on_tick(0.97 * self.last_price, tick, np.floor))
        return max(tick, self.last_price + tick)

    def _place_the_extreme(
        self, ladder: dict[float, Floats], extreme_mw: Floats, may_rise: bool
    ) -> None:
        """At a higher and higher price, for as long as some of its water is worth more."""
        cap, tick = self._rules.price_cap, self._rules.price_tick
        while may_rise and self.last_price < cap:
            # Until it is known to be safe, the extreme waits at the cap, in case time runs out.
            price, rung = self.last_price, self._first_rung
            del ladder[price]
            ladder[cap], self.last_price = extreme_mw, cap
            self._add_rung(ladder, rung)
            may_rise = self._hydro_mwh.get(rung, 0) < NEARLY_ALL * self._hydro_mwh[np.inf]
            self.last_price = min(float(on_tick(price * (1 + may_rise), tick)), cap)
            ladder[self.last_price] = ladder.pop(cap)
        ladder[self.last_price] = extreme_mw

    def _keep_the_water_up_to_its_first_rung(
        self, ladder: dict[float, Floats], start: float
    ) -> None:
        """A straight line to that rung would offer water at prices below its value."""
        rungs = sorted(price for price in ladder if price != start)
        sold_mwh = [self._hydro_mwh.get(price, self._hydro_mwh.get(np.inf, 0)) for price in rungs]
        for below, price, mwh in zip([start, *rungs], rungs, sold_mwh, strict=False):
            corner = float(on_tick(price - self._rules.price_tick, self._rules.price_tick))
            if mwh > 0 and not np.allclose(ladder[price], ladder[below]):
                if corner > below:
                    ladder[corner], self.first_rise = ladder[below], (corner, price)
                return

    def _add_rungs(
        self, ladder: dict[float, Floats], start: float, last_price: float, first_rung: float
    ) -> None:
        side, tick = self._side, self._rules.price_tick
        whole_area = self._area(start, last_price, ladder)
        # A renewable starts or stops exactly at its cost.
        for farm in self._case.topology.renewables.values():
            cost = on_tick(farm.operating_cost_per_mwh, tick, np.ceil)
            for price in on_tick(np.array([cost - tick, cost]), tick).tolist():
                self._add_rung(ladder, price)
        if self._case.topology.batteries:
            self._add_rung(ladder, self._unheard_of_price)
        price = first_rung
        for _ in range(MOST_RUNGS):
            self._add_rung(ladder, price)
            steps = pairwise(sorted(ladder, reverse=side == LOW))
            area, near, far = max(
                ((self._area(a, b, ladder), a, b) for a, b in steps), default=(0,) * 3
            )
            # A share of the whole would be far too coarse where the ladder runs to the cap.
            if area <= FINE_ENOUGH * whole_area * min(1, 10 * max(abs(far), 1) / abs(last_price)):
                break
            price = float(on_tick(_between(near, far), tick))

    def undercuts_water_value(self) -> bool:
        """Whether even the highest rung keeps much of the water that the extreme sells."""
        extreme_mwh = self._hydro_mwh.get(np.inf, 0)
        rungs_mwh = [mwh for price, mwh in self._hydro_mwh.items() if price < np.inf]
        return max(rungs_mwh, default=extreme_mwh) < 0.75 * extreme_mwh

    def _extreme_at_its_own_conditions(self) -> Floats:
        """The scenario's own wind and heads always have a schedule, and are the fallback."""
        try:
            extreme_mw = self._extreme_mw()
        except NoBidError:
            check_deadline()
            self._wind_mw = {}
            extreme_mw = self._extreme_mw()
        for _ in range(HEAD_PASSES if self._case.is_nonlinear else 0):
            earlier, self._heads = self._heads, self._latest_heads()
            try:
                extreme_mw = self._extreme_mw()
            except NoBidError:
                self._heads = earlier
                break
        self._hydro_mwh[np.inf] = self._latest_hydro_mwh
        return extreme_mw

    def _latest_heads(self) -> dict[str, Floats]:
        """A day at the extreme moves the levels, and with them what the machines can do."""
        case, start = self._case, self._case.bid_periods.start
        latest = self._latest[None], self._inputs[None]
        plan = {key: self._compiled.read(key, *latest) for key in plan_keys(case)}
        around = OperatingPoint(case, plan, case.price[[self._scenario]])
        return {
            name: np.append(case.given[name][self._scenario, :start], values[0, start:])
            for name, values in whole_curves(around, np.ones(1)).items()
            if not name.startswith("head_correction")
        }

    def _area(self, near: float, far: float, ladder: dict[float, Floats]) -> float:
        side = self._side
        width = (side * far - np.maximum(side * near, side * self._edge_price)).clip(min=0)
        return float((np.abs(ladder[far] - ladder[near]) * width).sum())

    def _extreme_mw(self) -> Floats:
        """All that can be sold without buying, or bought without selling."""
        case, side = self._case, self._side
        size = max(self._rules.price_cap, -self._rules.price_floor)
        # The expected prices decide between periods where the energy does not last for all.
        program = self._program(side * size + self._expected_price[case.bid_periods])
        self._compiled.ease_targets(program.lower)
        farthest_mw = (program.upper if side == HIGH else program.lower)[self._sold]
        idle_mw = -np.array([g.obligation_mw[case.bid_periods] for g in case.groups.values()])
        near_mw = side * np.maximum(side * self._edge_mw, side * idle_mw)

        one_way = replace(program, lower=program.lower.copy(), upper=program.upper.copy())
        (one_way.lower if side == HIGH else one_way.upper)[self._sold] = idle_mw
        # A plant may have to run whatever the price, to feed a reservoir below it.
        return self._solve([(one_way, near_mw), (program, self._edge_mw)], farthest_mw)

    def _add_rung(self, ladder: dict[float, Floats], price: float) -> None:
        side = self._side
        nearer = [rung for rung in ladder if side * rung < side * price]
        farther = [rung for rung in ladder if side * rung > side * price]
        start, *_ = ladder
        if price in ladder or start not in nearer or not farther:
            return
        near_mw, far_mw = (
            ladder[min(rungs, key=lambda r: abs(r - price))] for rungs in (nearer, farther)
        )
        reached = side * price > side * self._edge_price
        program = self._program(np.where(reached, price + TIE_BREAK, self._edge_price))
        attempts = [(program, near_mw)]
        if side * price >= side * self._unheard_of_price:
            attempts.insert(0, (self._without_turning_back(program), near_mw))
        ladder[price] = self._solve(attempts, np.where(reached, far_mw, near_mw))
        self._hydro_mwh[price] = self._latest_hydro_mwh

    def _without_turning_back(self, program: Program) -> Program:
        """No charging at a price above all others, and no discharging at one below them.

        That would pay only if the rest of the day were just as extreme.
        """
        against = "charge_mw" if self._side == HIGH else "discharge_mw"
        upper = program.upper.copy()
        for (_, _, variable), columns in self._compiled.columns.items():
            if variable == against:
                upper[columns[self._case.bid_periods]] = 0
        return replace(program, upper=upper)

    def _program(self, bid_day_price: Floats) -> Program:
        """The most cautious scenario at other prices, with all before the bid day settled."""
        case, template = self._case, self._compiled.template
        price = self._expected_price.copy()
        price[case.bid_periods] = bid_day_price
        instead = {"price": price} | self._wind_mw | self._heads
        self._inputs = flat_inputs(case.series(self._scenario, instead))
        program = template.program(self._inputs)
        settled = (program.period < case.bid_periods.start) & program.is_integer
        lower = np.where(settled, self._settled, program.lower)
        upper = np.where(settled, self._settled, program.upper)
        for (_, _, variable), columns in self._compiled.columns.items():
            before = columns[: case.bid_periods.start]
            if variable in ("sold_mw", "weight", "charge_mw", "discharge_mw"):
                lower[before] = (self._settled[before] - 1e-6).clip(min=program.lower[before])
                upper[before] = (self._settled[before] + 1e-6).clip(max=program.upper[before])
            elif variable.endswith("slack"):  # no price makes up for a breach that was not planned
                lower[columns] = (self._settled[columns] - 1e-6).clip(min=program.lower[columns])
            elif variable in ("surplus_mw", "shortfall_mw") or "intraday" in variable:
                lower[columns[case.bid_periods]] = 0
                upper[columns[case.bid_periods]] = 0
        return replace(program, lower=lower, upper=upper)

    def _solve(self, attempts: list[tuple[Program, Floats]], far_mw: Floats) -> Floats:
        """The volumes of the first feasible attempt, between those of the rungs on either side."""
        penalty = 4 * (self._rules.price_cap - self._rules.price_floor)
        for attempt, near_mw in attempts:
            least_mw, most_mw = np.minimum(near_mw, far_mw), np.maximum(near_mw, far_mw)
            program = _softly_bounded(attempt, self._sold, least_mw, most_mw, penalty)
            self._solver = self._solver or WarmProgram(program, self._compiled.template.start)
            relaxed = self._solver.relaxed(program, is_far=True)
            hydro_mwh = self._hydro_output_mwh(relaxed.values) if relaxed else 0
            if point := relaxed and integer_solution(self._solver, program, relaxed, first_found()):
                self._latest = point.values
                self._latest_hydro_mwh = hydro_mwh
                return point.values[self._sold].clip(least_mw, most_mw)
        raise NoBidError("the bids for extreme prices have no solution. Please report this case.")

    def _hydro_output_mwh(self, values: Floats) -> float:
        periods, latest = self._case.bid_periods, (values[None], self._inputs[None])
        return sum(
            float(power_mw[0, periods] @ self._case.horizon.hours[periods])
            for unit in self._case.topology.units
            for power_mw in [self._compiled.read(("units", unit, "power_mw"), *latest)]
        )


def _between(near: float, far: float) -> float:
    if min(near, far) >= 0 and far > 8 * max(near, 1):
        return float(np.sqrt(max(near, 1) * far))
    return (near + far) / 2


def _softly_bounded(
    program: Program, columns: Ints, least: Floats, most: Floats, penalty: float
) -> Program:
    """Bounds at a price: neighbouring rungs mix several schedules, which none may match."""
    count = columns.size
    bounded = program.constrained(program.picking(columns.ravel()), least.ravel(), most.ravel())
    rows = len(program.row_lower) + np.arange(count)
    both_ways = np.arange(2 * count).reshape(2, count)
    slack = Sparse.of(rows, both_ways, [[1], [-1]], (len(bounded.row_lower), 2 * count))
    return bounded.extended(slack, np.inf, -penalty)
