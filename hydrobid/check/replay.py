"""A schedule as every asset's quantities, with the stores worked out anew from the flows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.state import releases_of
from hydrobid.assets.topology import waterways
from hydrobid.case.case import Case
from hydrobid.case.head.operating_point import OperatingPoint
from hydrobid.case.plant_machine import PlantMachine

# By kind of asset, name and quantity, as a limit names them. Each is by scenario and period.
Amounts = dict[tuple[str, str, str], Floats]


def machine_key(machine: PlantMachine, quantity: str) -> tuple[str, str, str]:
    if machine.sign > 0:
        return "unit", machine.name, quantity
    return "pump", machine.name, quantity.replace("discharge", "flow")


@dataclass(frozen=True, eq=False)
class Replay:
    """It covers the periods to the end of the bid day, since later ones cannot be run anyway."""

    case: Case
    schedule: xr.Dataset  # by scenario and period

    @property
    def periods(self) -> range:
        return range(self.case.bid_periods.stop)

    @property
    def hours(self) -> Floats:
        return self.case.horizon.hours[self.periods]

    def read(self, variable: str, **asset: str) -> Floats:
        array = self.schedule[variable]
        places = (self.schedule.indexes[dimension].get_loc(n) for dimension, n in asset.items())
        return array.to_numpy()[(slice(None), slice(len(self.periods)), *places)].astype(float)

    def series(self, name: str, default: float) -> Floats:
        given = self.case.given.get(name, self.case.over(default))
        return np.broadcast_to(given, self.case.price.shape)[:, self.periods]

    def cap_mw(self, *names: str) -> Floats:
        return self.case.cap_mw(*names)[self.periods]

    @cached_property
    def amounts(self) -> Amounts:
        topology, found = self.case.topology, Amounts()
        for machine in self.case.machines.values():
            prefix, kind = ("", "unit") if machine.sign > 0 else ("pump_", "pump")
            for quantity in ("running", "power_mw", "discharge_m3s"):
                variable = prefix + quantity.replace("running", "on")
                found[machine_key(machine, quantity)] = self.read(variable, **{kind: machine.name})
        for kind, names in (
            ("gate", topology.gates),
            ("reach", topology.reaches),
            ("tunnel", topology.tunnels),
        ):
            found |= {
                (kind, n, "flow_m3s"): self.read(f"{kind}_flow_m3s", **{kind: n}) for n in names
            }
        for name in topology.reservoirs:
            for quantity in ("volume_mm3", "spill_m3s"):
                found["reservoir", name, quantity] = self.read(quantity, reservoir=name)
        for name, asset in topology.grid_assets.items():
            results = {key: self.read(key, **{asset.noun: name}) for key in asset.result_units()}
            found |= {(asset.noun, name, key): values for key, values in results.items()}
            found[asset.noun, name, "power_mw"] = asset.net_mw(results)
        return self.with_plants(found)

    def with_plants(self, amounts: Amounts) -> Amounts:
        totals = Amounts()
        for name, plant in self.case.topology.plants.items():
            for quantity, kind, names, part in (
                ("production_mw", "unit", plant.units, "power_mw"),
                ("discharge_m3s", "unit", plant.units, "discharge_m3s"),
                ("consumption_mw", "pump", plant.all_pumps, "power_mw"),
                ("pumped_m3s", "pump", plant.all_pumps, "flow_m3s"),
            ):
                parts = (amounts[kind, machine, part] for machine in names)
                totals["plant", name, quantity] = sum(parts, self.nothing)
            made_mw, used_mw = (
                totals["plant", name, q] for q in ("production_mw", "consumption_mw")
            )
            totals["plant", name, "power_mw"] = made_mw - used_mw
        return amounts | totals

    @cached_property
    def nothing(self) -> Floats:
        return np.zeros((len(self.case.price), len(self.periods)))

    def net_mw(self, amounts: Amounts) -> Floats:
        """What all assets give together."""
        topology = self.case.topology
        kinds = dict.fromkeys(topology.plants, "plant")
        kinds |= {name: asset.noun for name, asset in topology.grid_assets.items()}
        return sum((amounts[kind, name, "power_mw"] for name, kind in kinds.items()), self.nothing)

    def arriving_m3s(self, flow_m3s: Floats, delay_h: float) -> Floats:
        edges_h = np.append(0, self.hours.cumsum())
        return flow_m3s @ _overlaps_h(edges_h + delay_h, edges_h) / self.hours

    @cached_property
    def gained_m3s(self) -> dict[str, Floats]:
        """What comes to each reservoir, reach and junction, less what leaves it."""
        topology, amounts = self.case.topology, self.amounts
        gained = {n: self.series(f"inflow:{n}", m3s) for n, m3s in topology.inflows_m3s.items()}

        def move(source: str | None, target: str | None, sent: Floats, come: Floats) -> None:
            for place, m3s in ((source, -sent), (target, come)):
                if place is not None:
                    gained[place] = gained[place] + m3s

        for way in waterways(topology):
            kind, quantity = {
                "spill": ("reservoir", "spill_m3s"),
                "plant": ("plant", "discharge_m3s"),
            }.get(way.kind, (way.kind, "flow_m3s"))
            flow_m3s = amounts[kind, way.name, quantity]
            lengths_h, earlier_m3s = np.reshape(releases_of(way, self.case.state), (-1, 2)).T
            earlier_h = np.append(0, lengths_h.cumsum()) - lengths_h.sum() + way.delay_h
            under_way = earlier_m3s @ _overlaps_h(earlier_h, np.append(0, self.hours.cumsum()))
            come_m3s = self.arriving_m3s(flow_m3s, way.delay_h) + under_way / self.hours
            move(way.source, way.target, flow_m3s, come_m3s)
        for name, plant in topology.plants.items():
            move(plant.to, plant.source, *[amounts["plant", name, "pumped_m3s"]] * 2)
        for name, tunnel in topology.tunnels.items():
            move(tunnel.source, tunnel.to, *[amounts["tunnel", name, "flow_m3s"]] * 2)
        return gained

    def volume_mm3(self, name: str) -> Floats:
        come_mm3 = MM3_PER_M3S_HOUR * (self.gained_m3s[name] * self.hours).cumsum(axis=1)
        return self.case.topology.reservoirs[name].initial_volume_mm3 + come_mm3

    def efficiencies(self, name: str) -> tuple[Floats, Floats]:
        battery = self.case.topology.batteries[name]
        return (
            self.series(f"charge_efficiency:{name}", battery.charge_efficiency),
            self.series(f"discharge_efficiency:{name}", battery.discharge_efficiency),
        )

    def withdrawn_mwh(self, name: str) -> Floats:
        return (
            self.amounts["battery", name, "discharge_mw"] * self.hours / self.efficiencies(name)[1]
        )

    def energy_mwh(self, name: str) -> Floats:
        battery = self.case.topology.batteries[name]
        stored_mwh = (
            self.amounts["battery", name, "charge_mw"] * self.hours * self.efficiencies(name)[0]
        )
        left = (1 - battery.self_discharge_per_day) ** (self.hours.cumsum() / 24)
        gained_mwh = ((stored_mwh - self.withdrawn_mwh(name)) / left).cumsum(axis=1)
        return left * (battery.initial_energy_mwh + gained_mwh)

    @cached_property
    def heads(self) -> OperatingPoint:
        """The plan in the nonlinear equations that define head, which the model approximates."""
        variables = {
            "reservoirs": ("reservoir", "", ["volume_mm3"]),
            "units": ("unit", "", ["on", "discharge_m3s", "power_mw"]),
            "pumps": ("pump", "pump_", ["on", "discharge_m3s", "power_mw"]),
            "tunnels": ("tunnel", "tunnel_", ["flow_m3s", "throttle_m"]),
        }
        later = (0, 0), (0, len(self.case.horizon) - len(self.periods))
        plan = {
            (section, name, q): np.pad(self.read(prefix + q, **{noun: name}), later, "edge")
            for section, (noun, prefix, quantities) in variables.items()
            for name in getattr(self.case.topology, section)
            for q in quantities
        }
        return OperatingPoint(self.case, plan, self.case.price)

    def zones_mw(self, machine: PlantMachine) -> Floats:
        """By zone and end, and with head by scenario and period: where a machine may run."""
        if not machine.places:
            return np.array(machine.spec.zones_mw)[..., None, None]
        flows_m3s = self.heads.zones_m3s[machine][0]
        return self.heads.power_mw(machine, flows_m3s)[..., self.periods]

    def power_mw(self, machine: PlantMachine, flow_m3s: Floats) -> Floats:
        """Of a running machine."""
        if curve := machine.spec.points:
            return np.interp(flow_m3s, curve.flow_m3s, curve.power_mw)
        later = (0, 0), (0, len(self.case.horizon) - len(self.periods))
        return self.heads.power_mw(machine, np.pad(flow_m3s, later))[:, self.periods]


def _overlaps_h(from_h: Floats, onto_h: Floats) -> Floats:
    """By period of the first edges and of the second."""
    ends_h = np.minimum(from_h[1:, None], onto_h[1:])
    return (ends_h - np.maximum(from_h[:-1, None], onto_h[:-1])).clip(min=0)
