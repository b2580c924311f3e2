"""The ways of bidding that the stochastic one is compared with."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.asset import OfferStep
from hydrobid.assets.hydro.machines import Points
from hydrobid.assets.hydro.ratings import initial_points
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.case.case import BidGroup
from hydrobid.market.curve import Curve, scenario_curve
from hydrobid.market.orders import Curves
from hydrobid.market.rules import Rules
from hydrobid.market.ticks import on_tick
from hydrobid.solve.single import SingleScenario

# Each factor gives the curves one more point, and costs one more deterministic run.
FORECAST_FACTORS = (0.25, 0.5, 0.7, 0.85, 1, 1.15, 1.35, 1.7, 2.5)
RUN_H = 8  # over which a unit that must start spreads that cost


def fixed_schedule(model: SingleScenario, scenario: int, rules: Rules) -> Curves:
    """The best schedule for one scenario, at any price."""
    sold_mw = model.free(model.compiled.inputs[scenario]).values[model.sold]
    floor = np.array([rules.price_floor])
    return {
        group: [Curve(floor, np.array([mw]), rules.curve == "steps") for mw in row]
        for group, row in zip(model.case.groups, sold_mw, strict=True)
    }


def scaled_forecast(model: SingleScenario, scenario: int, rules: Rules) -> Curves:
    """Curves from one deterministic run for each multiple of the forecast.

    In each period the prices and the volumes are sorted separately, so that the curve rises.
    """
    case = model.case
    runs = np.outer(FORECAST_FACTORS, case.price[scenario]).clip(rules.price_floor, rules.price_cap)
    sold_mw = np.sort(
        [model.free(model.inputs(scenario, {"price": p})).values[model.sold] for p in runs], axis=0
    )
    prices, tick = np.sort(runs[:, case.bid_periods], axis=0), rules.price_tick

    def curve(g: int, t: int, idle_mw: float) -> Curve:
        inner = scenario_curve(prices[:, t], sold_mw[:, g, t], np.ones(len(runs)), tick)
        if inner.prices[0] < 0:
            return Curve(inner.prices, inner.volumes_mw, rules.curve == "steps")
        # Nobody offers to produce at a negative price.
        volumes_mw = np.append(min(inner.volumes_mw[0], idle_mw), inner.volumes_mw)
        return Curve(np.append(-tick, inner.prices), volumes_mw, rules.curve == "steps")

    return {
        name: [
            curve(g, t, -group.obligation_mw[period]) for t, period in enumerate(case.bid_periods)
        ]
        for g, (name, group) in enumerate(case.groups.items())
    }


def marginal_cost(model: SingleScenario, scenario: int, rules: Rules) -> Curves:
    """Each unit at its marginal cost, from the water values of a deterministic run."""
    case, run = model.case, model.free(model.compiled.inputs[scenario])
    topology, plan = case.topology, run.values
    worth = model.marginal_values(model.compiled.inputs[scenario])
    points = {key: initial_points(topology, m.plant, m.spec) for key, m in case.machines.items()}

    def steps(asset: str, t: int) -> Iterator[OfferStep]:
        if other := topology.grid_assets.get(asset):
            columns = model.compiled.columns
            results = {
                key: plan[columns[other.section, asset, key]] for key in other.result_units()
            }
            series = {name: values[scenario] for name, values in case.series_of(asset).items()}
            yield from other.offer_steps(t, case.price[scenario], results, series)
        else:
            plant = topology.plants[asset]
            arrival = case.horizon.starts_s.searchsorted(
                case.horizon.starts_s[t] + 3600 * plant.delay_h
            )
            lake = next(iter(topology.reservoirs_at(plant.to)), None)
            above = worth["reservoirs", topology.reservoirs_at(plant.source)[0]][t]
            below = worth["reservoirs", lake][min(arrival, len(case.horizon) - 1)] if lake else 0
            water_cost = MM3_PER_M3S_HOUR * max(above - below, 0)
            for key, machine in case.machines.items():
                if machine.plant_name == asset:
                    is_planned = plan[model.compiled.columns[*key, "on"][t]] > 0.5
                    start_cost = 0 if is_planned else machine.spec.start_cost / RUN_H
                    make = _unit_steps if machine.section == "units" else _pump_steps
                    yield from make(points[key], water_cost, start_cost)

    def curve(g: int, group: BidGroup, i: int, t: int) -> Curve:
        whole = _stacked(
            [step for asset in group.assets for step in steps(asset, t)],
            -group.obligation_mw[t],
            rules,
        )
        return replace(whole, volumes_mw=whole.volumes_mw.clip(*possible_mw[:, g, i]))

    possible_mw = _possible_mw(model, scenario, plan, rules)
    return {
        name: [curve(g, group, i, t) for i, t in enumerate(case.bid_periods)]
        for g, (name, group) in enumerate(case.groups.items())
    }


def _possible_mw(model: SingleScenario, scenario: int, plan: Floats, rules: Rules) -> Floats:
    """The least and the most that can be sold, from a day at the floor and a day at the cap."""
    case, sold_mw = model.case, [plan[model.sold]]
    for extreme in (rules.price_floor, rules.price_cap):
        price = case.price[scenario].copy()
        price[case.bid_periods] += extreme  # the forecast decides where not all hours can be served
        sold_mw.append(model.free(model.inputs(scenario, {"price": price})).values[model.sold])
    return np.array([np.min(sold_mw, axis=0), np.max(sold_mw, axis=0)])


def _pump_steps(pump: Points, water_worth: float, start_cost: float) -> Iterator[OfferStep]:
    """A pump buys its full power up to the price at which the water that it lifts pays for it."""
    flow_m3s, power_mw = pump.flow_m3s[-1], pump.power_mw[-1]
    yield -np.inf, -power_mw
    yield (water_worth * flow_m3s - start_cost) / max(power_mw, 1e-9), power_mw


def _unit_steps(unit: Points, water_cost: float, start_cost: float) -> Iterator[OfferStep]:
    """One step up to the unit's best efficiency, and one for each segment of its curve above that.

    `water_cost` is for one m3/s during an hour.
    """
    flows, powers = np.array(unit.flow_m3s), np.array(unit.power_mw)
    hourly = water_cost * flows + start_cost
    average = np.divide(hourly, powers, out=np.full(len(powers), np.inf), where=powers > 0)
    best = int(average.argmin())
    yield average[best], powers[best]
    for more_m3s, more_mw in zip(np.diff(flows)[best:], np.diff(powers)[best:], strict=True):
        if more_mw > 0:
            yield max(water_cost * more_m3s / more_mw, average[best]), more_mw


def _stacked(steps: list[OfferStep], base_mw: float, rules: Rules) -> Curve:
    """A staircase. Where the market interpolates, each step is one tick wide."""
    tick, (costs, more_mw) = rules.price_tick, np.transpose(steps)
    starts = on_tick(costs.clip(rules.price_floor, rules.price_cap + tick), tick, np.ceil)
    prices = np.union1d(starts, on_tick(starts - tick, tick))
    prices = np.union1d(prices.clip(rules.price_floor, rules.price_cap), rules.price_floor)
    return Curve(prices, base_mw + (starts <= prices[:, None]) @ more_mw, rules.curve == "steps")
