"""Tunnels. Between two ends the head drops by the friction, and by any throttling.

Friction is loss times flow times |flow|, whose linearisation is a series. A flow is throttled only
at a gate, at its capacity, or where its mouth has run dry. Each of these has an indicator.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo.core import Binary, Constraint, NonNegativeReals, Var, quicksum
from pyomo.core import Expression as IndexedExpression

from hydrobid.assets.hydro.tunnels import TunnelNetwork
from hydrobid.case.case import Case
from hydrobid.case.flow_laws import Mouth, NetworkBounds
from hydrobid.model.parts import Block, Expression, Limit, Series, earliness_weights, keep_within
from hydrobid.model.reservoir import driving_mm3

WAYS = {1: "forward", -1: "back"}


def add_network(
    scenario: Block,
    network: TunnelNetwork,
    gained_m3s: Mapping[str, Sequence[Any]],
    case: Case,
    series: Series,
) -> None:
    """`gained_m3s` is what plants and creeks bring to each junction."""
    periods, bounds = range(len(case.horizon)), NetworkBounds(network, case.water_bounds)
    for name in filter(network.is_on_a_loop, network.tunnels):
        block = scenario.tunnels[name]
        ends = (0 if (m := bounds.mouth(name, d)) and m.only_takes else None for d in (-1, 1))
        block.flow_m3s = Var(periods, bounds=tuple(ends))
        keep_within(block, block.flow_m3s, f"flow:{name}", series, periods)
    balanced_m3s = [
        network.flows(
            {name: scenario.tunnels[name].flow_m3s[t] for name in network.loops},
            {junction: gained_m3s[junction][t] for junction in network.feeders},
        )
        for t in periods
    ]
    for name in network.tunnels:
        block, needed_m3s = scenario.tunnels[name], [flows[name] for flows in balanced_m3s]
        block.profit, block.limits, block.indicators, block.tie_break_weight = {}, [], [], 0
        if not network.is_on_a_loop(name):
            block.flow_m3s = IndexedExpression(periods, initialize=dict(enumerate(needed_m3s)))
        elif name not in network.loops:
            _add_junction_balance(block, needed_m3s)
        parts = [_Direction(scenario, name, d, bounds, case, series).throttle_m() for d in WAYS]
        block.throttle_m = IndexedExpression(
            periods, initialize={t: parts[0][t] - parts[1][t] for t in periods}
        )
    for name in network.loops:
        _add_pressure_balance(scenario, name, network, case, series)


def _add_junction_balance(block: Block, needed_m3s: Sequence[Any]) -> None:
    @block.Constraint(range(len(needed_m3s)))
    def junction_holds_nothing(b: Block, t: int) -> Expression:
        return b.flow_m3s[t] == needed_m3s[t]


def _add_pressure_balance(
    scenario: Block, name: str, network: TunnelNetwork, case: Case, series: Series
) -> None:
    reservoirs = case.topology.reservoirs
    volume_mm3 = {
        place: driving_mm3(scenario.reservoirs[place], place, case)
        for place, _ in network.mouths.values()
        if place in reservoirs
    }

    @scenario.tunnels[name].Constraint(range(len(case.horizon)))
    def flow_follows_the_pressure(_: Block, t: int) -> Expression:
        def at_mouth(tunnel: str, direction: int) -> Expression:
            place, height_m = network.mouths[tunnel, direction]
            if not network.is_on_a_loop(tunnel):
                return 0  # both ends of the loop have it
            if place not in reservoirs:
                return height_m
            head_m, m_per_mm3 = (
                series[f"mouth {key} {direction}:{tunnel}"][t] for key in ("head", "slope")
            )
            return head_m + m_per_mm3 * (
                volume_mm3[place][t] - reservoirs[place].initial_volume_mm3
            )

        def drop(tunnel: str) -> Expression:
            if not network.is_on_a_loop(tunnel):
                return 0
            block = scenario.tunnels[tunnel]
            offset_m, slope = (series[f"friction {key}:{tunnel}"][t] for key in ("offset", "slope"))
            return offset_m + slope * block.flow_m3s[t] + block.throttle_m[t]

        head = network.heads(at_mouth, drop)
        return head(name, 1) - head(name, -1) == drop(name)


class _Direction:
    """What bounds and throttles a tunnel's flow one way."""

    def __init__(
        self,
        scenario: Block,
        name: str,
        direction: int,
        bounds: NetworkBounds,
        case: Case,
        series: Series,
    ) -> None:
        self._scenario, self._block, self._case = scenario, scenario.tunnels[name], case
        self._name, self._way, self._bounds = name, WAYS[direction], bounds
        self._series, self._direction = series, direction
        self._periods = range(len(case.horizon))
        self._flow_m3s = [direction * self._block.flow_m3s[t] for t in self._periods]
        self._mouth = bounds.mouth(name, direction) or Mouth(None, False, None)
        self._most_held_m = bounds.most_throttle_m(name, direction)
        self._most_m3s = case.water_bounds.tunnel_m3s(name)

    def throttle_m(self) -> list[Expression]:
        """Add its constraints, and return by period the head that is held back."""
        tunnel, mouth = self._case.topology.tunnels[self._name], self._mouth
        most_m3s = 0 if mouth.is_dry else tunnel.capacity_m3s
        if most_m3s is not None:
            self._add_capacity(most_m3s)
        if mouth.dry_below_mm3 is not None:
            self._add_water_at_the_mouth(str(mouth.reservoir), mouth.dry_below_mm3)
        valves = []
        if self._bounds.network.is_on_a_loop(self._name) and not mouth.only_takes:
            if tunnel.has_gate or mouth.is_dry:
                valves.append(self._valve("gate", from_m3s=0))
            else:
                if most_m3s is not None and most_m3s <= self._most_m3s:
                    valves.append(self._valve("capacity", from_m3s=most_m3s))
                if mouth.dry_below_mm3 is not None:
                    valves.append(self._valve("dry", from_m3s=0, below_mm3=mouth.dry_below_mm3))
        return [sum(valve[t] for valve in valves) for t in self._periods]

    def _add(self, name: str, component: Any) -> Any:
        self._block.add_component(f"{self._way}_{name}", component)
        return component

    def _require(self, name: str, rule: Any) -> None:
        self._add(name, Constraint(self._periods, rule=lambda _, t: rule(t)))

    def _indicator(self, name: str) -> Any:
        self._block.indicators.append(self._add(name, Var(self._periods, domain=Binary)))
        return self._block.indicators[-1]

    def _add_capacity(self, most_m3s: float) -> None:
        """The room is a variable, so that an infeasible case can name this limit."""
        room_m3s = self._add("room_m3s", Var(self._periods, domain=NonNegativeReals))
        self._require("within_capacity", lambda t: self._flow_m3s[t] + room_m3s[t] == most_m3s)
        key = "capacity_m3s"
        if self._mouth.is_dry:
            key = "from_height_m" if self._direction == 1 else "to_height_m"
        self._block.limits.append(
            Limit(room_m3s.local_name, key, "m3/s", self._periods, is_margin=True)
        )

    def _add_water_at_the_mouth(self, reservoir: str, mouth_mm3: float) -> None:
        lake = self._case.topology.reservoirs[reservoir]
        volume_mm3 = self._scenario.reservoirs[reservoir].volume_mm3
        if (depth_mm3 := mouth_mm3 - lake.min_volume_mm3) <= 0:
            return
        is_wet = self._indicator("is_wet")
        self._require(
            "enters_only_when_wet", lambda t: self._flow_m3s[t] <= self._most_m3s * is_wet[t]
        )
        self._require(
            "wet_above_the_mouth",
            lambda t: volume_mm3[t] >= mouth_mm3 - depth_mm3 * (1 - is_wet[t]),
        )
        if lake.initial_volume_mm3 >= mouth_mm3:
            self._block.tie_break_weight -= 10 * self._most_m3s * self._weighted(is_wet)

    def _valve(self, cause: str, from_m3s: float, below_mm3: float | None = None) -> Any:
        """It may hold back any head, while the flow is at least `from_m3s`."""
        held_m = self._add(f"{cause}_throttle_m", Var(self._periods, domain=NonNegativeReals))
        acts, most_m = self._indicator(f"{cause}_throttles"), self._most_held_m
        self._require(
            f"{cause}_holds_only_when_it_throttles", lambda t: held_m[t] <= most_m * acts[t]
        )
        self._require(
            f"{cause}_throttles_only_this_flow",
            lambda t: self._flow_m3s[t] >= from_m3s - (from_m3s + self._most_m3s) * (1 - acts[t]),
        )
        if below_mm3 is not None:
            reservoir = str(self._mouth.reservoir)
            keep_within(
                self._block,
                acts,
                f"dry {self._direction}:{self._name}",
                self._series,
                self._periods,
            )
            volume_mm3 = self._scenario.reservoirs[reservoir].volume_mm3
            over_mm3 = (
                (self._case.water_bounds.volume_mm3(reservoir)[1, 1:] - below_mm3)
                .clip(min=0)
                .tolist()
            )
            self._require(
                "dry_only_below_the_mouth",
                lambda t: volume_mm3[t] <= below_mm3 + over_mm3[t] * (1 - acts[t]),
            )
        self._block.tie_break_weight += self._most_m3s / most_m * self._weighted(held_m)
        return held_m

    def _weighted(self, variable: Any) -> Expression:
        return quicksum(
            w * variable[t] for t, w in enumerate(earliness_weights(self._case.horizon.hours))
        )
