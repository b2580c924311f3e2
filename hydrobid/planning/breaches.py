"""The limits that a schedule breaks."""

from __future__ import annotations

from datetime import tzinfo
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.assets.timed import over
from hydrobid.assets.topology import Topology
from hydrobid.case.case import Case
from hydrobid.errors import quoted
from hydrobid.horizon import Horizon

NOTICEABLE = 1e-5  # less is a solver's tolerance


def breaches(case: Case, schedule: xr.Dataset, probability: Floats) -> list[dict[str, Any]]:
    """For each rule that is broken in any scenario. The schedule starts with the horizon."""
    return broken_rules(
        case.topology, case.horizon, case.zone, schedule, probability, case.bid_periods
    )


def broken_rules(
    topology: Topology,
    horizon: Horizon,
    zone: tzinfo,
    schedule: xr.Dataset,
    probability: Floats,
    bid_periods: range | None = None,
) -> list[dict[str, Any]]:
    found, day = [], bid_periods or range(len(horizon))
    for name, (limit, rule) in topology.rules.items():
        if name not in schedule.indexes.get("rule", ()):
            continue  # it came after the last of these periods
        size = np.atleast_2d(schedule["breach"].sel(rule=name).to_numpy())
        is_broken, hours = size > NOTICEABLE, horizon.hours[: size.shape[1]]
        if is_broken.any():
            penalty = over(limit.penalty or 0, horizon, zone)
            found.append(
                {
                    "rule": name,
                    "asset": limit.asset,
                    "first": horizon.label(int(is_broken.any(axis=0).argmax()), zone),
                    "on_bid_day": bool(is_broken[:, day.start : day.stop].any()),
                    "probability": float(probability @ is_broken.any(axis=1)),
                    "hours": float(probability @ is_broken @ hours),
                    "largest": float(size.max()),
                    "unit": limit.unit_of(rule),
                    "cost": float(probability @ size @ (hours * penalty[: len(hours)])),
                }
            )
    return found


def breach_warning(breach: dict[str, Any]) -> str:
    chance = (
        ""
        if breach["probability"] > 1 - 1e-9
        else f", with a probability of {breach['probability']:.1%}"
    )
    size = f"{breach['largest']:.4g} {breach['unit']}".strip()
    remedy = "Raise its penalty, or remove it to make the limit hard."
    if not breach["cost"]:
        remedy = "It is a hard limit, but no plan can keep it as things stand."
    return (
        f"The limit {quoted(breach['rule'])} is broken by up to {size}, first at "
        f"{breach['first']}{chance}. {remedy}"
    )


def unserved_warnings(case: Case, schedule: xr.Dataset, probability: Floats) -> list[str]:
    if "group_unserved_mw" not in schedule:
        return []
    unserved_mw = np.atleast_2d(schedule["group_unserved_mw"].sum("group").to_numpy())
    if unserved_mw.max() <= NOTICEABLE:
        return []
    expected_mwh = probability @ unserved_mw @ case.horizon.hours[: unserved_mw.shape[1]]
    first = case.horizon.label(int((unserved_mw > NOTICEABLE).any(axis=0).argmax()), case.zone)
    return [
        f"The obligation is not met in full, first at {first}: {expected_mwh:.4g} MWh are expected "
        "to be missing. Allow more purchases, or raise obligation_penalty_per_mwh."
    ]
