"""What a limit's quantity was just before the horizon, from which its ramps count."""

from __future__ import annotations

from hydrobid.assets.hydro.machines import Unit
from hydrobid.assets.hydro.river import Plant
from hydrobid.assets.limits import Member, OperatingLimit
from hydrobid.assets.topology import Topology


def initial_amount(limit: OperatingLimit, topology: Topology) -> float | None:
    """None if it is unknown. For a level, it is the volume."""
    return _known_sum([_of(member, limit.quantity, topology) for member in limit.members])


def _known_sum(parts: list[float | None]) -> float | None:
    return None if None in parts else sum(filter(None, parts))


def _of(member: Member, quantity: str, topology: Topology) -> float | None:
    kind, name = member
    match kind:
        case "reservoir" if quantity != "spill_m3s":
            return topology.reservoirs[name].initial_volume_mm3
        case "gate" | "reach":
            return topology.channels[name].past_flow_m3s
        case "pump":
            return None if topology.pumps[name].was_on else 0
        case "unit":
            return _of_unit(topology.units[name], quantity)
        case "plant":
            return _of_plant(topology.plants[name], quantity)
        case "renewable":
            return topology.renewables[name].initial_net_power_mw
        case "battery" if quantity == "energy_mwh":
            return topology.batteries[name].initial_energy_mwh
        case "battery" if (mw := topology.batteries[name].initial_net_power_mw) is not None:
            return {"power_mw": mw, "discharge_mw": max(mw, 0), "charge_mw": max(-mw, 0)}[quantity]
    return None


def _of_unit(unit: Unit, quantity: str) -> float | None:
    if not unit.was_on:
        return 0
    return unit.initial_discharge_m3s if quantity == "discharge_m3s" else unit.initial_power_mw


def _of_plant(plant: Plant, quantity: str) -> float | None:
    is_pumping = any(pump.was_on for pump in plant.all_pumps.values())
    if quantity in ("consumption_mw", "pumped_m3s"):
        return None if is_pumping else 0
    total = _known_sum([_of_unit(unit, quantity) for unit in plant.units.values()])
    if quantity == "discharge_m3s" and total is None:
        return plant.past_discharge_m3s or None
    return None if quantity == "power_mw" and is_pumping else total
