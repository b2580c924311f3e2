"""Whether any schedule could deliver given volumes, without solving for one.

It gives the assets the benefit of every doubt. So what it reports fails for certain, but it may
miss what only a solver would find, such as a ramp that cannot be kept.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.hydro.ratings import at_most
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.reserve import DOWN, UP
from hydrobid.assets.state import stored_mm3
from hydrobid.check.failures import Excess
from hydrobid.check.limits import demanded
from hydrobid.check.plan import cycle_excesses
from hydrobid.check.replay import Replay


@dataclass(frozen=True, eq=False)
class Group:
    """One bid's assets on the bid day."""

    replay: Replay
    name: str

    def excesses(self, sold_mw: Floats, scenarios: Ints) -> Iterator[Excess]:
        """Each row of volumes meets the inflow, the wind and the first stores of its scenario."""
        case, day = self.replay.case, self.replay.case.bid_periods
        group, topology = case.groups[self.name], case.topology
        due_mw = sold_mw + group.obligation_mw[day]
        if topology.obligation_penalty_per_mwh:  # which may then be missed
            due_mw = sold_mw + np.minimum(group.obligation_mw, group.load_mw)[day]
        batteries = [name for name in group.assets if name in topology.batteries]
        plants = [name for name in group.assets if name in topology.plants]
        others = [name for name in group.assets if name not in (*batteries, *plants)]
        stores_mw, river_mw, others_mw = (
            self._range_mw(names)[:, scenarios] for names in (batteries, plants, others)
        )
        least_mw, most_mw = stores_mw + river_mw + others_mw
        if len(case.groups) == 1:
            grid_mw = case.connection.range_mw[:, day] + group.load_mw[day]
            least_mw = np.maximum(least_mw, grid_mw[0]) + self._held_mw(DOWN)
            most_mw = np.minimum(most_mw, grid_mw[1]) - self._held_mw(UP)
        yield Excess("more is sold than there is power for", due_mw - most_mw)
        if not topology.obligation_penalty_per_mwh:
            yield Excess("more is bought than can be taken", least_mw - due_mw)
        due_mw = due_mw.clip(least_mw, most_mw)
        if not batteries and not others and not topology.obligation_penalty_per_mwh:
            yield Excess("no set of units gives the volume", self._between_units_mw(due_mw, plants))
        if plants and not topology.pumps:
            made_mw = (due_mw - stores_mw[1] - others_mw[1]).clip(min=0)
            short_mwh = (made_mw * self._hours).cumsum(axis=1) - self._water_mwh(plants)[scenarios]
            yield Excess("more is sold than there is water for", short_mwh, "MWh")
        if batteries:
            needed_mw = (due_mw - (river_mw + others_mw)[::-1]).clip(*stores_mw)
            yield from self._storage(batteries, needed_mw, scenarios)

    @property
    def _hours(self) -> Floats:
        return self.replay.case.horizon.hours[self.replay.case.bid_periods]

    def _held_mw(self, way: int) -> Floats:
        case = self.replay.case
        firm = (r for r in case.reserves.values() if not r.reserve.penalty_per_mw_h)
        due_mw = (r.obligation_mw + r.sold_mw for r in firm if r.reserve.terms.goes(way))
        return sum(due_mw, np.zeros(len(case.horizon)))[case.bid_periods] * (
            not case.reserves_give_way
        )

    def _within_limits(self, kind: str, name: str, quantity: str, ends: Floats) -> Floats:
        """The least and the most, by scenario and period, narrowed by the asset's hard limits."""
        ends = ends + np.zeros((2, *self.replay.nothing.shape))
        for limit, rule in self.replay.case.rules.values():
            is_its = limit.members == [(kind, name)] and limit.quantity == quantity
            if (
                is_its
                and rule in ("min", "max")
                and not (limit.penalty or limit.only_while_running)
            ):
                end, narrower = (0, np.fmax) if rule == "min" else (1, np.fmin)
                ends[end] = narrower(ends[end], demanded(self.replay, limit, rule))
        return ends

    def _range_mw(self, names: list[str]) -> Floats:
        """By end, scenario and period of the bid day."""
        replay, case = self.replay, self.replay.case
        total_mw = np.zeros((2, *replay.nothing.shape))
        for name in names:
            ends_mw, asset = np.zeros(total_mw.shape), case.topology.grid_assets.get(name)
            for machine in (m for m in case.machines.values() if m.plant_name == name):
                kind, most_mw = (
                    machine.section[:-1],
                    replay.cap_mw(machine.name).clip(max=machine.most_mw),
                )
                may_run = self._within_limits(kind, machine.name, "running", np.ones(1))[1]
                own_mw = self._within_limits(kind, machine.name, "power_mw", most_mw)[1]
                ends_mw[int(machine.sign > 0)] += machine.sign * may_run * own_mw
            if asset is not None:
                least_mw, rated_mw = asset.power_range_mw
                has_mw = replay.series(f"{asset.availability}:{name}", rated_mw).clip(max=rated_mw)
                ends_mw[0] = -self._within_limits(
                    asset.noun, name, "charge_mw", np.array(-least_mw)
                )[1]
                ends_mw[1] = self._within_limits(asset.noun, name, "discharge_mw", has_mw)[1]
            ends_mw = self._within_limits(
                asset.noun if asset else "plant", name, "power_mw", ends_mw
            )
            total_mw += ends_mw.clip(-replay.cap_mw(name), replay.cap_mw(name))
        return total_mw[..., case.bid_periods]

    def _between_units_mw(self, due_mw: Floats, plants: list[str]) -> Floats:
        """How far the volumes lie from the nearest that some set of running machines gives."""
        spans_mw = np.zeros((1, 2))
        for machine in self.replay.case.machines.values():
            if machine.plant_name in plants:
                zones_mw = np.array(machine.spec.zones_mw).clip(max=machine.most_mw)
                choices_mw = np.sort(machine.sign * np.vstack([[0, 0], zones_mw]), axis=1)
                spans_mw = _merged((spans_mw[:, None] + choices_mw).reshape(-1, 2))
        below = (spans_mw[:, 0].searchsorted(due_mw, side="right") - 1).clip(min=0)
        next_mw = np.append(spans_mw[1:, 0], np.inf)[below]
        return np.minimum(due_mw - spans_mw[below, 1], next_mw - due_mw)

    def _water_mwh(self, plants: list[str]) -> Floats:
        """By scenario, the most that they can have made by each period's end, each on its own."""
        replay, case, topology = self.replay, self.replay.case, self.replay.case.topology
        held_mm3, total_mwh = stored_mm3(topology, case.state), 0 * self._hours
        for name in plants:
            plant, above = topology.plants[name], nx.ancestors(topology.graph, ("plant", name))
            lakes = {
                j for kind, n in above if kind == "reservoir" for j in topology.joined_reservoirs(n)
            }
            places = {n for kind, n in above if kind == "reach"} | lakes | set(topology.junctions)
            inflow_m3s = sum(
                replay.series(f"inflow:{n}", topology.inflows_m3s[n]).clip(min=0) for n in places
            )
            water_mm3 = MM3_PER_M3S_HOUR * np.cumsum(inflow_m3s * replay.hours, axis=1)
            water_mm3 += sum(
                max(held_mm3[n] - topology.reservoirs[n].min_volume_mm3, 0) for n in lakes
            )
            full_mwh = (self._range_mw([name])[1] * self._hours).cumsum(axis=1)
            units = [m for m in case.machines.values() if m.plant_name == name]
            if water_mm3.min() < case.water_bounds.passed_mm3(name, replay.hours.sum()):
                best = max(
                    at_most(
                        topology,
                        plant,
                        unit.spec,
                        lambda c: max(np.divide(c.power_mw, np.maximum(c.flow_m3s, 1e-9))),
                    )
                    for unit in units
                )
                full_mwh = np.minimum(
                    full_mwh, best / MM3_PER_M3S_HOUR * water_mm3[:, case.bid_periods]
                )
            total_mwh = total_mwh + full_mwh
        return total_mwh

    def _storage(self, names: list[str], needed_mw: Floats, scenarios: Ints) -> Iterator[Excess]:
        """They must give between the two `needed_mw`, which bounds what they hold both ways."""
        replay, day = self.replay, self.replay.case.bid_periods
        batteries = [replay.case.topology.batteries[name] for name in names]
        ranges_mwh = sum(
            self._within_limits("battery", name, "energy_mwh", np.reshape(b.store_range, (2, 1, 1)))
            for name, b in zip(names, batteries, strict=True)
        )
        ends_mwh = np.asarray(ranges_mwh)[:, scenarios][..., day]
        first_mwh = sum(
            replay.energy_mwh(name)[:, day.start - 1]
            if day.start
            else np.full(len(replay.nothing), b.initial_energy_mwh)
            for name, b in zip(names, batteries, strict=True)
        )
        efficiencies = np.array([replay.efficiencies(name) for name in names])[..., day]
        leaks = [battery.self_discharge_per_day for battery in batteries]
        failing_mwh = np.zeros(needed_mw.shape)
        for side, best, leak in ((0, np.max, min(leaks)), (1, np.min, max(leaks))):
            into, out = best(efficiencies, axis=0)[:, scenarios]
            mw = needed_mw[side]  # the least keeps them fullest, and the most keeps them emptiest
            gained_mwh = self._hours * np.where(mw > 0, -mw / out, -mw * into)
            held_mwh = np.asarray(first_mwh)[scenarios]
            for t, hours in enumerate(self._hours):
                idle_mwh = held_mwh * (1 - leak) ** (hours / 24)
                held_mwh = idle_mwh + gained_mwh[:, t]
                least_mwh = np.minimum(ends_mwh[0, :, t], idle_mwh)
                most_mwh = np.maximum(ends_mwh[1, :, t], idle_mwh)
                beyond_mwh = held_mwh - most_mwh if side else least_mwh - held_mwh
                failing_mwh[side, :, t] = beyond_mwh.clip(min=0) * (
                    1 / into[:, t] if side else out[:, t]
                )
                held_mwh = held_mwh.clip(least_mwh, most_mwh)
        yield Excess("more is sold than the batteries hold", failing_mwh[0] / self._hours)
        yield Excess(
            "more is bought than the batteries have room for", failing_mwh[1] / self._hours
        )
        if len(names) == 1:
            delivered_mwh = needed_mw[0].clip(min=0) * self._hours - failing_mwh[0]
            charged_mwh = -needed_mw[1].clip(max=0) * self._hours - failing_mwh[1]
            yield from cycle_excesses(replay, names[0], day, charged_mwh, delivered_mwh)


def _merged(spans: Floats) -> Floats:
    spans = spans[np.argsort(spans[:, 0])]
    reached = np.maximum.accumulate(spans[:, 1])
    firsts = np.flatnonzero(np.append(True, spans[1:, 0] > reached[:-1]))
    return np.column_stack([spans[firsts, 0], reached[np.append(firsts[1:] - 1, -1)]])
