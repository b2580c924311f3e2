"""SHOP's plants, generators and pumps."""

from __future__ import annotations

import numpy as np

from hydrobid.assets.hydro.hydraulics import MW_PER_M3S_AND_M
from hydrobid.shop.network import Network
from hydrobid.shop.reading.items import Curve, Data, Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED


def plant_data(plant: Item, shop: Shop, network: Network) -> Data:
    source, target = network.source_of(plant), network.target_of(plant)
    if source is None:
        raise plant.error("", "no reservoir is connected above it. Add that connection.")
    plant.is_used = True
    plant.read |= {"num_gen", "num_pump"}  # which the connections tell
    penstocks = {str(i + 1): loss for i, loss in enumerate(plant.numbers("penstock_loss"))}
    main_loss = sum(plant.numbers("main_loss"))
    return {
        "from": source,
        "to": target,
        "delay_h": None if target in network.junctions else delay_h(plant, shop),
        "outlet_level_m": plant.number("outlet_line") or 0,
        "main_loss_s2_m5": round(main_loss, 12),
        "penstock_loss_s2_m5": penstocks,
        "units": {
            unit.name: _machine(unit, penstocks, shop) | _unit(unit, shop)
            for unit in shop.joined_to(plant, "generator")
        },
        "pumps": {
            pump.name: _machine(pump, penstocks, shop) | _pump(pump)
            for pump in shop.joined_to(plant, "pump")
        },
    }


def delay_h(item: Item, shop: Shop) -> float | None:
    if not (count := item.number("time_delay")):
        return None
    item.note(
        ASSUMED, "time_delay", f"it counts {shop.delay_unit_h:g} h each, and nothing is under way."
    )
    return count * shop.delay_unit_h


def _machine(machine: Item, penstocks: dict[str, float], shop: Shop) -> Data:
    machine.is_used = True
    penstock = f"{machine.number('penstock') or 1:g}"
    state = machine.number("initial_state")
    if state not in (0, 1):
        machine.note(ASSUMED, "initial_state", "none is given, so it is off at first.")
    start_cost, stop_cost = machine.number("startcost"), machine.number("stopcost")
    return {
        "penstock": penstock if penstocks else None,
        "initially_on": True if state == 1 else None,
        "start_cost": start_cost,
        "stop_cost": start_cost if shop.settings["stop_cost_from_start_cost"] else stop_cost,
    }


def _unit(unit: Item, shop: Shop) -> Data:
    holder = unit
    if "turb_eff_curves" not in unit and (needles := shop.joined_to(unit, "needle_combination")):
        holder = max(needles, key=lambda n: max((c.x[-1] for c in _turbine_curves(n)), default=0))
        holder.is_used = True
        unit.note(APPROXIMATED, "", "it always runs with its largest needle combination.")
    generator = unit.rising_curves("gen_eff_curve")
    if not generator:
        unit.note(ASSUMED, "gen_eff_curve", "none is given, so the generator loses nothing.")
    return {
        "turbine_efficiency": [
            {"head_m": curve.ref, "discharge_m3s": curve.x, "efficiency": _shares(curve)}
            for curve in _turbine_curves(holder)
        ],
        "generator_efficiency": next(
            ({"power_mw": c.x, "efficiency": _shares(c)} for c in generator), None
        ),
        "min_power_mw": holder.number("p_min"),
        "max_power_mw": holder.number("p_max") or None,
    }


def _pump(pump: Item) -> Data:
    curves = _turbine_curves(pump)
    motor = pump.rising_curves("gen_eff_curve")
    efficiency = float(np.mean([share for curve in curves for share in _shares(curve)]))
    efficiency *= float(np.mean(_shares(motor[0]))) if motor else 1
    middle = sorted(curves)[len(curves) // 2]
    powers_mw = MW_PER_M3S_AND_M * middle.ref * np.take(middle.x, [0, -1]) / efficiency
    powers_mw = powers_mw.clip(pump.number("p_min") or 0, pump.number("p_max") or np.inf)
    drawn = [np.take(curve.x, [0, -1]) * curve.ref for curve in curves]
    shares = [share for curve in curves for share in curve.y]
    if np.ptp(shares) > 0.1 or np.ptp(drawn, axis=0).max() > 0.001 * np.max(drawn):
        text = "it has their mean efficiency, and at every head the power of the middle one."
        pump.note(APPROXIMATED, "turb_eff_curves", text)
    return {"power_mw": np.unique(powers_mw.round(3)).tolist(), "efficiency": round(efficiency, 5)}


def _turbine_curves(machine: Item) -> list[Curve]:
    if not (curves := machine.rising_curves("turb_eff_curves")):
        raise machine.error("turb_eff_curves", "missing. Add the efficiency for at least one head.")
    return curves


def _shares(curve: Curve) -> list[float]:
    return [round(percent / 100, 10) for percent in curve.y]
