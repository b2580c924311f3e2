"""Warnings of stores that lie outside their limits, as real ones sometimes do."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hydrobid.assets.initial_amounts import initial_amount
from hydrobid.assets.limits import STOCKS
from hydrobid.assets.state import SLACK
from hydrobid.case.case import Case
from hydrobid.errors import quoted
from hydrobid.model.limit import rule_values


def outside_warnings(case: Case, schedule: xr.Dataset) -> Iterator[str]:
    """The schedule starts with the horizon, and may have several scenarios."""
    for store in case.topology.stores:
        held = np.atleast_2d(schedule[store.key].sel({store.noun: store.name}).to_numpy())
        is_outside = (held.min(axis=0) < store.least - SLACK) | (
            held.max(axis=0) > store.most + SLACK
        )
        outside, limits = (
            np.flatnonzero(is_outside),
            f"{store.least:g} to {store.most:g} {store.unit}",
        )
        back = "It is not back within this plan."
        if not is_outside[-1]:
            period = outside[-1] + 1 if len(outside) else 0
            back = f"The plan has it back by {case.horizon.label(period + 1, case.zone)}."
        if not store.least - SLACK <= store.initial <= store.most + SLACK:
            yield (
                f"{quoted(store.name)} starts with {store.initial:.6g} {store.unit}, outside its "
                f"range of {limits}. {back} Check the figure."
            )
        elif len(outside):
            yield (
                f"{quoted(store.name)} loses more than flows in, and sinks to {held.min():.6g} "
                f"{store.unit}, outside its range of {limits}, from "
                f"{case.horizon.label(outside[0], case.zone)}. {back} Check its inflow."
            )
    for name in broken_at_the_start(case):
        yield f"The state is beyond the limit {quoted(name)}. The plan returns as soon as it can."


def broken_at_the_start(case: Case) -> Iterator[str]:
    """The hard limits on a volume or a level that a measured state is beyond."""
    for name, (limit, rule) in case.rules.items():
        is_on_a_store = limit.quantity in STOCKS and rule in ("min", "max")
        if (case.state or limit.kind == "battery") and is_on_a_store and limit.penalty is None:
            first = initial_amount(limit, case.topology) or 0
            if limit.quantity == "level_m":
                curve = case.topology.reservoirs[limit.asset].level_curve
                assert curve is not None
                first = float(curve.level_at(first))
            if (first - rule_values(limit, rule, case)[0]) * (1 if rule == "max" else -1) > SLACK:
                yield name


def is_disturbed(case: Case) -> bool:
    """Whether reality has left the topology's limits, so that no bid may be able to keep them."""
    stores, lakes = case.topology.stores, case.topology.reservoirs
    return (
        any(outage.overlaps(*case.horizon.edges_s[[0, -1]]) for outage in case.outages)
        or any(not store.least - SLACK <= store.initial <= store.most + SLACK for store in stores)
        or any(
            min(case.water_bounds.floor_mm3(n)) < lake.min_volume_mm3 for n, lake in lakes.items()
        )
        or any(broken_at_the_start(case))
        or any(
            timed.is_limit and 0 in case.over(timed)
            for timed in case.topology.timetables.values()
            if timed.meaning != "floor"
        )
    )
