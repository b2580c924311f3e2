"""SHOP's plants, generators and pumps."""

from __future__ import annotations

import numpy as np

from hydrobid.assets.hydro.hydraulics import MW_PER_M3S_AND_M
from hydrobid.assets.timetable import Table
from hydrobid.shop.needles import combined_needles
from hydrobid.shop.network import Network
from hydrobid.shop.reading.items import Curve, Data, Item, Steps
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import APPROXIMATED, ASSUMED, CHECK, LEFT_OUT, NOT_NEEDED


def plant_data(plant: Item, shop: Shop, network: Network) -> Data:
    source, target = network.source_of(plant), network.target_of(plant)
    if source is None:
        raise plant.error("", "no reservoir is connected above it. Add that connection.")
    plant.is_used = True
    for key, kind in (("num_gen", "generator"), ("num_pump", "pump")):
        if (count := plant.number(key) or 0) > len(shop.joined_to(plant, kind)):
            plant.note(CHECK, key, f"it is {count:g}, but the files describe fewer.")
    penstocks = {str(i + 1): loss for i, loss in enumerate(plant.numbers("penstock_loss"))}
    main_loss = sum(plant.numbers("main_loss"))
    units = _with_curves(shop.joined_to(plant, "generator"), shop)
    return {
        "from": source,
        "to": target,
        "delay_h": None if target in network.junctions else delay_h(plant, shop),
        "outlet_level_m": plant.number("outlet_line") or 0,
        "main_loss_s2_m5": round(main_loss, 12),
        "penstock_loss_s2_m5": penstocks,
        "units": {unit.name: _machine(unit, penstocks, shop) | _unit(unit, shop) for unit in units},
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
    if not penstocks and "penstock" in machine:
        machine.note(NOT_NEEDED, "penstock", "its plant has no penstock_loss.")
    state = machine.number("initial_state")
    if state not in (0, 1):
        machine.note(ASSUMED, "initial_state", "none is given, so it is off at first.")
    start_cost, stop_cost = (_cost(machine, key) for key in ("startcost", "stopcost"))
    if shop.settings["stop_cost_from_start_cost"]:
        if stop_cost:
            machine.note(NOT_NEEDED, "stopcost", "a setting makes it the same as startcost.")
        stop_cost = start_cost
    return {
        "penstock": penstock if penstocks else None,
        "initially_on": True if state == 1 else None,
        "start_cost": start_cost,
        "stop_cost": stop_cost,
    }


def _cost(machine: Item, key: str) -> float | Table | None:
    """Where its series has no value, its constant holds."""
    if (steps := machine.steps(key)) is None:
        return None
    constant = machine.number(f"{key}_const") or 0
    times_s = np.union1d(0, steps.times_s)
    return machine.timetable(key, Steps(times_s, np.nan_to_num(steps.at(times_s), nan=constant)))


def _needles(unit: Item, shop: Shop) -> list[Item]:
    return [n for n in shop.joined_to(unit, "needle_combination") if n.curves("turb_eff_curves")]


def _with_curves(units: list[Item], shop: Shop) -> list[Item]:
    """Return the units that can run. If none can, return all, so that the fault is named."""
    whole = [unit for unit in units if unit.curves("turb_eff_curves") or _needles(unit, shop)]
    for unit in (unit for unit in units if whole and unit not in whole):
        unit.note(LEFT_OUT, "", "it has no turb_eff_curves, so it cannot run. Add them.")
        for needles in shop.joined_to(unit, "needle_combination"):
            needles.read.add("")
    return whole or units


def _unit(unit: Item, shop: Shop) -> Data:
    keys: Data = {"min_power_mw": None, "max_power_mw": None}
    if needles := _needles(unit, shop):
        curves, keys = combined_needles(unit, needles)
    else:
        curves = _turbine_curves(unit)
    for key, own_key, tighter in (("min_power_mw", "p_min", max), ("max_power_mw", "p_max", min)):
        keys[key] = tighter(filter(None, (keys[key], unit.number(own_key))), default=None)
    if needles:
        unit.read.discard("turb_eff_curves")  # so that any curves of its own are named
    generator = unit.rising_curves("gen_eff_curve")
    if not generator:
        unit.note(ASSUMED, "gen_eff_curve", "none is given, so the generator loses nothing.")
    return keys | {
        "turbine_efficiency": [
            {"head_m": curve.ref, "discharge_m3s": curve.x, "efficiency": _shares(curve)}
            for curve in curves
        ],
        "generator_efficiency": next(
            ({"power_mw": c.x, "efficiency": _shares(c)} for c in generator), None
        ),
    }


def _pump(pump: Item) -> Data:
    curves = _turbine_curves(pump)
    motor = pump.rising_curves("gen_eff_curve")
    efficiency = float(np.mean([share for curve in curves for share in _shares(curve)]))
    efficiency *= float(np.mean(_shares(motor[0]))) if motor else 1
    if efficiency <= 0:
        raise pump.error("turb_eff_curves", "its efficiency is not above zero. Correct it.")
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
