"""Why a bid or a plan is what it is: the worth of what is stored."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.ratings import mwh_per_mm3
from hydrobid.assets.topology import Topology
from hydrobid.case.case import Case
from hydrobid.engine.budget import (
    OutOfTime,
)
from hydrobid.engine.warm import WarmProgram
from hydrobid.scenarios.typical import typical_scenarios
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.margins.held_plan import HeldPlan
from hydrobid.solve.single import marginal_values
from hydrobid.solve.solution import Solution

PLAN_VARIABLES = {
    "water_value_per_mm3": ("reservoir", "per_mm3"),
    "water_value_per_mwh": ("reservoir", "per_mwh"),
    "energy_value_per_mwh": ("battery", "per_mwh"),
}
MOST_SCENARIOS = 5  # each takes a solve, while the bid waits to be written


def per_unit(
    topology: Topology, values: Mapping[tuple[str, str], Floats]
) -> dict[str, dict[str, Floats]]:
    """By store: money per MWh, and for a reservoir per Mm3, on the water's best way to the sea."""
    found, mwh = dict[str, dict[str, Floats]](), mwh_per_mm3(topology)
    for (section, name), value in values.items():
        found[name] = {"per_mm3" if section == "reservoirs" else "per_mwh": value.round(4) + 0.0}
        if section == "reservoirs" and mwh[name]:
            found[name]["per_mwh"] = (value / mwh[name]).round(4) + 0.0
    return found


def with_marginal_values(schedule: xr.Dataset, plan: HeldPlan) -> xr.Dataset:
    """Of a plan whose sales and machines are given."""
    topology, count = plan.model.case.topology, schedule.sizes["time"]
    values, variables = plan.store_values(), {}
    for name, (noun, unit) in PLAN_VARIABLES.items():
        stores = [store for store in topology.stores if store.noun == noun]
        its = {key: value for key, value in values.items() if key[0] in {s.section for s in stores}}
        if by_store := per_unit(topology, its):
            columns = [by_store[s.name].get(unit, np.full(count, np.nan))[:count] for s in stores]
            variables[name] = ("time", noun), np.transpose(columns)
    return schedule.assign(variables)


def expected_marginal_values(
    case: Case, compiled: Compiled, solution: Solution
) -> dict[tuple[str, str], Floats]:
    """By store and period: the mean over the scenarios, each on its own.

    A search that has not found them leaves them to a few scenarios, from cheap to dear. The bid
    must not wait for those, so there are none if the deadline comes first.
    """
    if (known := solution.marginal_values) is not None:
        return dict(zip(compiled.balances, known, strict=True))
    probability = case.tree.probability
    picks, weights = typical_scenarios(case.tree, range(len(case.horizon)), MOST_SCENARIOS)
    solver = WarmProgram(compiled.typical(probability), compiled.template.start)
    try:
        programs = map(compiled.template.program, compiled.inputs[picks])
        found = [marginal_values(compiled, solver, program) for program in programs]
    except OutOfTime:
        return {}
    return {store: weights @ [values[store] for values in found] for store in compiled.balances}
