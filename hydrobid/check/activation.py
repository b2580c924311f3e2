"""Whether all the reserves that a schedule holds could be called at once, either way."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.reserve import DOWN, UP, Terms
from hydrobid.case.plant_machine import PlantMachine
from hydrobid.check.failures import Excess
from hydrobid.check.limits import is_bound
from hydrobid.check.plan import energy_range_mwh, range_excesses
from hydrobid.check.replay import Amounts, Replay, machine_key
from hydrobid.errors import quoted

HALVINGS = 12  # in the search for the flow at a power, with head


def activation_excesses(replay: Replay) -> Iterator[Excess]:
    for name, requirement in replay.case.reserves.items():
        due_mw = (requirement.obligation_mw + requirement.sold_mw)[replay.periods]
        held_mw = replay.read("reserve_mw", reserve=name).sum(axis=-1)
        lacking_mw = due_mw - held_mw - replay.read("reserve_missing_mw", reserve=name)
        yield Excess(f"less of {quoted(name)} is held than is sold", lacking_mw)
    if not any(r.obligation_mw.any() or r.sold_mw.any() for r in replay.case.reserves.values()):
        return
    uncalled = {problem: size for problem, size, _ in range_excesses(replay, replay.amounts)}
    for way, word in ((UP, "up"), (DOWN, "down")):
        call = _Call(replay, way)
        ranges = (
            excess._replace(size=excess.size - uncalled[excess.problem].clip(min=0))
            for excess in range_excesses(replay, call.amounts())
        )
        for excess in (*ranges, *call.lacking_water(), *call.lacking_charge(), *call.too_soon()):
            yield excess._replace(problem=f"called {word}, {excess.problem}")


class _Call:
    def __init__(self, replay: Replay, way: int) -> None:
        self._replay, self._way, self._case = replay, way, replay.case
        self._shares: dict[str, list[tuple[Terms, Floats]]] = defaultdict(list)  # by provider
        for name, reserve in replay.case.topology.reserves.items():
            for provider in reserve.names if reserve.terms.goes(way) else ():
                held_mw = replay.read("reserve_mw", reserve=name, provider=provider)
                self._shares[provider].append((reserve.terms, held_mw))
        machines = [m for m in self._case.machines.values() if m.name in self._shares]
        self._more_mw = {machine: self._machine_mw(machine) for machine in machines}
        self._more_m3s = {machine: self._machine_m3s(machine) for machine in machines}

    def _mw(self, provider: str) -> Floats:
        return sum((mw for _, mw in self._shares[provider]), self._replay.nothing)

    def _machine_mw(self, machine: PlantMachine) -> Floats:
        """The change in its own power. A reversible unit answers as a pump while it pumps."""
        pumps = self._replay.amounts.get(("pump", machine.name, "running"), self._replay.nothing)
        answers = ((pumps > 0.5) == (machine.sign < 0)) | (
            machine.name not in self._case.topology.units
        )
        return answers * self._way * machine.sign * self._mw(machine.name)

    def _machine_m3s(self, machine: PlantMachine) -> Floats:
        replay, more_mw = self._replay, self._more_mw[machine]
        power_mw = replay.amounts[machine_key(machine, "power_mw")] + more_mw
        flow_m3s = replay.amounts[machine_key(machine, "discharge_m3s")]
        if curve := machine.spec.points:
            called_m3s = np.interp(power_mw, (0, *curve.power_mw), (0, *curve.flow_m3s))
        else:
            low, high = replay.nothing, replay.heads.zones_m3s[machine][0][-1, 1][:, replay.periods]
            for _ in range(HALVINGS if more_mw.any() else 0):
                middle = (low + high) / 2
                is_above = replay.power_mw(machine, middle) > power_mw
                low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
            called_m3s = low if self._way * machine.sign > 0 else high
        return np.where(np.abs(more_mw) > 1e-6, called_m3s - flow_m3s, 0)

    def _stored_mwh(self, name: str) -> Floats:
        """The change in a battery, for as long as the call must last."""
        charge_efficiency, discharge_efficiency = self._replay.efficiencies(name)
        called_mwh = sum((t.endurance_h * mw for t, mw in self._shares[name]), self._replay.nothing)
        return called_mwh * (-1 / discharge_efficiency if self._way == UP else charge_efficiency)

    def _drawn_mm3(self) -> dict[tuple[str, ...], Floats]:
        """By the reservoirs that the machines draw from."""
        drawn_mm3: dict[tuple[str, ...], Floats] = defaultdict(lambda: self._replay.nothing)
        for machine, more_m3s in self._more_m3s.items():
            place = machine.plant.source if machine.sign > 0 else machine.plant.to
            lasting_mwh = sum(terms.water_h * mw for terms, mw in self._shares[machine.name])
            hours = lasting_mwh / self._mw(machine.name).clip(min=1e-9)
            if lakes := tuple(sorted(self._case.topology.reservoirs_at(place))):
                drawn_mm3[lakes] = drawn_mm3[lakes] + MM3_PER_M3S_HOUR * hours * more_m3s.clip(
                    min=0
                )
        return drawn_mm3

    def amounts(self) -> Amounts:
        replay, topology, called = self._replay, self._case.topology, dict(self._replay.amounts)

        def add(key: tuple[str, str, str], change: Floats) -> None:
            called[key] = called[key] + change

        for machine, more_mw in self._more_mw.items():
            on, more_m3s = called[machine_key(machine, "running")], self._more_m3s[machine]
            # A unit that is started for less than its minimum load gives more than is asked.
            starts = (on < 0.5) & (more_mw > replay.zones_mw(machine)[0, 0])
            add(machine_key(machine, "running"), starts.astype(float))
            add(machine_key(machine, "power_mw"), more_mw * ((on > 0.5) | starts | (more_mw < 0)))
            add(machine_key(machine, "discharge_m3s"), more_m3s)
            if machine.sign > 0 and (reach := machine.plant.to) in topology.reaches:
                add(
                    ("reach", str(reach), "flow_m3s"),
                    replay.arriving_m3s(more_m3s, machine.plant.delay_h),
                )
        for (lake, *others), drawn_mm3 in self._drawn_mm3().items():
            add(("reservoir", lake, "volume_mm3"), -drawn_mm3 * (not others))
        for name in self._shares.keys() & topology.grid_assets.keys():
            add((topology.grid_assets[name].noun, name, "power_mw"), self._way * self._mw(name))
            if name in topology.batteries:
                add(("battery", name, "energy_mwh"), self._stored_mwh(name))
                net_mw = called["battery", name, "power_mw"]
                called["battery", name, "discharge_mw"] = net_mw.clip(min=0)
                called["battery", name, "charge_mw"] = -net_mw.clip(max=0)
        return replay.with_plants(called)

    def lacking_water(self) -> Iterator[Excess]:
        replay, reservoirs = self._replay, self._case.topology.reservoirs
        longest_h = max((t.water_h for held in self._shares.values() for t, _ in held), default=0)
        for lakes, drawn_mm3 in self._drawn_mm3().items():
            usable_mm3 = replay.nothing
            for name in lakes:
                lake, ends_mm3 = reservoirs[name], replay.volume_mm3(name)
                least_mm3 = np.minimum(ends_mm3, _before(ends_mm3, lake.initial_volume_mm3))
                spill_mm3 = (
                    MM3_PER_M3S_HOUR * longest_h * replay.amounts["reservoir", name, "spill_m3s"]
                )
                usable_mm3 = usable_mm3 + (least_mm3 - lake.min_volume_mm3).clip(min=0) + spill_mm3
            yield Excess(f"{quoted(lakes[0])} lacks the water", drawn_mm3 - usable_mm3, "Mm3")

    def lacking_charge(self) -> Iterator[Excess]:
        for name in self._shares.keys() & self._case.topology.batteries.keys():
            battery, ends_mwh = self._case.topology.batteries[name], self._replay.energy_mwh(name)
            both_mwh = np.array([ends_mwh, _before(ends_mwh, battery.initial_energy_mwh)])
            least_mwh, most_mwh = energy_range_mwh(self._replay, name, battery)
            has_mwh = both_mwh - least_mwh if self._way == UP else most_mwh - both_mwh
            lacking_mwh = np.abs(self._stored_mwh(name)) - has_mwh.min(axis=0).clip(min=0)
            what = "charge" if self._way == UP else "room"
            yield Excess(f"{quoted(name)} lacks the {what}", lacking_mwh, "MWh")

    def too_soon(self) -> Iterator[Excess]:
        for limit, rule in self._case.rules.values():
            if rule == "min_down_h" and limit.kind == "unit" and not limit.penalty:
                is_off = self._replay.amounts["unit", limit.asset, "running"] < 0.5
                called_mw = is_off * is_bound(self._replay, limit, rule) * self._mw(limit.asset)
                yield Excess(f"{quoted(limit.asset)} has stopped too recently to start", called_mw)


def _before(ends: Floats, first: float) -> Floats:
    return np.insert(ends[:, :-1], 0, first, axis=1)
