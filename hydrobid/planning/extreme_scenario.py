"""The most cautious scenario, solved as if the whole bid day cleared at an unusual price."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.case.head.curves import whole_curves
from hydrobid.case.head.operating_point import OperatingPoint, plan_keys
from hydrobid.engine.budget import check_deadline
from hydrobid.engine.integers.efforts import first_found
from hydrobid.engine.integers.search import integer_solution
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import Point, WarmProgram
from hydrobid.errors import NoBidError
from hydrobid.market.curve import Curve
from hydrobid.market.rules import Rules
from hydrobid.market.ticks import on_tick
from hydrobid.model.parts import Role
from hydrobid.planning.extreme_conditions import stored_and_coming, wind_worth_selling
from hydrobid.solve.compiler import flat_inputs
from hydrobid.solve.head.whole_case import Solved

HIGH, LOW = 1, -1
TIE_BREAK = 1e-4  # added to a price, so that an asset runs at exactly its cost; far below a tick
HEAD_PASSES = 2  # each costs a solve, and brings the heads nearer to those of the extreme day
LEEWAY = 1e-6  # around a settled decision, since a solver keeps its rows only to a tolerance


@dataclass(frozen=True, eq=False)
class Offered:
    """What is bid at one price. The volumes are by group and period of the bid day."""

    volumes_mw: Floats
    scheduled_mw: Floats  # by its schedule, which may not reach what the nearer prices sell
    hydro_mwh: float  # that the units produce, with on/off relaxed


class ExtremeScenario:
    """For the high or the low side. The edge is where the scenarios' curves end on that side."""

    def __init__(
        self, side: int, solved: Solved, inner: Sequence[Sequence[Curve]], rules: Rules
    ) -> None:
        case, compiled, values = solved.case, solved.compiled, solved.solution.values
        self.side, self.case, self.rules, self._compiled = side, case, rules, compiled
        self._sold = compiled.template.sold[:, : len(case.bid_periods)]
        end = -1 if side == HIGH else 0
        self.edge_price = np.array([curve.prices[end] for curve in inner[0]])
        self.edge_mw = np.array([[curve.volumes_mw[end] for curve in row] for row in inner])
        self._scenario = int(np.argmin(side * stored_and_coming(case, compiled, values)))
        self._settled = values[self._scenario]
        self._expected_price = case.tree.probability @ case.price
        usual = np.append(self.edge_price, self._expected_price[case.bid_periods.stop :])
        beyond_all = side * (side * usual).max() + side * rules.price_tick
        self.price_beyond_all = float(on_tick(beyond_all, rules.price_tick))
        self._inputs = flat_inputs(case.series(self._scenario))
        self._wind_mw = wind_worth_selling(case, self._scenario)
        self._heads: dict[str, Floats] = {}  # series that replace those of the scenario
        self._latest = self._settled
        self._solver: WarmProgram | None = None

    def at_the_extreme(self) -> Offered:
        """All that can be sold or bought, with the wind worth selling and that day's heads.

        Where that wind leaves no schedule, the scenario's own is used.
        """
        with suppress(NoBidError):
            if self._wind_mw:
                return self._at_its_own_heads()
        self._wind_mw = {}
        return self._at_its_own_heads()

    def _at_its_own_heads(self) -> Offered:
        """Or else at the latest heads that leave a schedule, as the scenario's own always do."""
        self._heads, earlier = {}, []
        with suppress(NoBidError):
            for _ in range(HEAD_PASSES if self.case.is_nonlinear else 0):
                self._as_far_as_possible(rounds=False)
                earlier.append(self._heads)
                self._heads = self._latest_heads()
        for fallback in reversed(earlier):
            with suppress(NoBidError):
                return self._as_far_as_possible(rounds=True)
            check_deadline()
            self._heads = fallback
        check_deadline()
        return self._as_far_as_possible(rounds=True)

    def at_price(self, price: float, near_mw: Floats, far_mw: Floats) -> Offered:
        """The best volumes at a price, between those at a nearer and a farther one."""
        side = self.side
        is_past_edge = side * price > side * self.edge_price
        program = self._program(np.where(is_past_edge, price + TIE_BREAK, self.edge_price))
        if not (rounds := self.case.policy.rounds_every_extreme_point):
            # Starts tie the periods together, which makes a day of equal prices slow to solve.
            program.gain[self._compiled.columns_with(Role.SWITCHES)] = 0
        attempts = [(program, near_mw)]
        if side * price >= side * self.price_beyond_all:
            attempts.insert(0, (self._without_cycling(program), near_mw))
        return self._solve(attempts, np.where(is_past_edge, far_mw, near_mw), rounds)

    def _as_far_as_possible(self, rounds: bool) -> Offered:
        """All that can be sold without buying, or bought without selling."""
        case, side = self.case, self.side
        size = max(self.rules.price_cap, -self.rules.price_floor)
        # The expected prices decide between periods where the energy does not last for all.
        program = self._program(side * size + self._expected_price[case.bid_periods])
        self._compiled.ease_targets(program.lower)
        farthest_mw = (program.upper if side == HIGH else program.lower)[self._sold]
        idle_mw = -np.array([g.obligation_mw[case.bid_periods] for g in case.groups.values()])
        near_mw = side * np.maximum(side * self.edge_mw, side * idle_mw)

        one_way = replace(program, lower=program.lower.copy(), upper=program.upper.copy())
        (one_way.lower if side == HIGH else one_way.upper)[self._sold] = idle_mw
        # A plant may have to run whatever the price, to feed a reservoir below it.
        return self._solve([(one_way, near_mw), (program, self.edge_mw)], farthest_mw, rounds)

    def _latest_heads(self) -> dict[str, Floats]:
        """A day at the extreme moves the levels, and with them what the machines can do."""
        case, start = self.case, self.case.bid_periods.start
        plan = {key: self._read(key, self._latest) for key in plan_keys(case)}
        around = OperatingPoint(case, plan, case.price[[self._scenario]])
        return {
            name: np.append(case.given[name][self._scenario, :start], values[0, start:])
            for name, values in whole_curves(around, np.ones(1)).items()
            if not name.startswith("head_correction")
        }

    def _without_cycling(self, program: Program) -> Program:
        """No charging at a price above all others, and no discharging at one below them.

        That would pay only if the rest of the day were just as extreme.
        """
        upper = program.upper.copy()
        for columns in self._compiled.roles[Role.CHARGE if self.side == HIGH else Role.DISCHARGE]:
            upper[columns[self.case.bid_periods]] = 0
        return replace(program, upper=upper)

    def _program(self, bid_day_price: Floats) -> Program:
        """The scenario at these prices, with all before the bid day as it was planned."""
        case, day, roles = self.case, self.case.bid_periods, self._compiled.roles
        price = self._expected_price.copy()
        price[day] = bid_day_price
        instead = {"price": price} | self._wind_mw | self._heads
        self._inputs = flat_inputs(case.series(self._scenario, instead))
        program = self._compiled.template.program(self._inputs)
        is_settled = (program.period < day.start) & program.is_integer
        lower = np.where(is_settled, self._settled, program.lower)
        upper = np.where(is_settled, self._settled, program.upper)
        for columns in roles[Role.SETS_POWER]:
            before = columns[: day.start]
            lower[before] = (self._settled[before] - LEEWAY).clip(min=program.lower[before])
            upper[before] = (self._settled[before] + LEEWAY).clip(max=program.upper[before])
        for columns in roles[Role.SLACK]:  # no price makes up for a breach that was not planned
            lower[columns] = (self._settled[columns] - LEEWAY).clip(min=program.lower[columns])
        for columns in roles[Role.AFTER_AUCTION]:
            lower[columns[day]] = upper[columns[day]] = 0
        return replace(program, lower=lower, upper=upper)

    def _solve(
        self, attempts: list[tuple[Program, Floats]], far_mw: Floats, rounds: bool
    ) -> Offered:
        """The first feasible attempt, with volumes between its near ones and these far ones."""
        penalty = 4 * (self.rules.price_cap - self.rules.price_floor)
        for attempt, near_mw in attempts:
            least_mw, most_mw = np.minimum(near_mw, far_mw), np.maximum(near_mw, far_mw)
            program = _softly_bounded(attempt, self._sold, least_mw, most_mw, penalty)
            # At another price, a cascade is solved sooner from the usual day than from the last
            # extreme one. With head, only the last has the same heads.
            if self._solver is None or not (rounds or self.case.is_nonlinear):
                self._solver = WarmProgram(program, self._compiled.template.start)
            if not (relaxed := self._solver.relaxed(program, is_far=True)):
                continue
            hydro_mwh = self._hydro_output_mwh(relaxed.values)
            point: Point | None = relaxed
            if rounds:
                point = integer_solution(self._solver, program, relaxed, first_found())
            if point:
                self._latest, scheduled_mw = point.values, point.values[self._sold]
                return Offered(scheduled_mw.clip(least_mw, most_mw), scheduled_mw, hydro_mwh)
        raise NoBidError("the bids for extreme prices have no solution. Please report this case.")

    def _hydro_output_mwh(self, values: Floats) -> float:
        day, units = self.case.bid_periods, self.case.topology.units
        outputs_mw = (self._read(("units", unit, "power_mw"), values)[0, day] for unit in units)
        return sum(float(mw @ self.case.horizon.hours[day]) for mw in outputs_mw)

    def _read(self, key: tuple[str, str, str], values: Floats) -> Floats:
        return self._compiled.read(key, values[None], self._inputs[None])


def _softly_bounded(
    program: Program, columns: Ints, least: Floats, most: Floats, penalty: float
) -> Program:
    """The program with bounds that may be passed at a penalty.

    The volumes at neighbouring prices come from several schedules, so no one schedule may fit.
    """
    count = columns.size
    bounded = program.constrained(program.picking(columns.ravel()), least.ravel(), most.ravel())
    rows = len(program.row_lower) + np.arange(count)
    both_ways = np.arange(2 * count).reshape(2, count)
    slack = Sparse.of(rows, both_ways, [[1], [-1]], (len(bounded.row_lower), 2 * count))
    return bounded.extended(slack, np.inf, -penalty)
