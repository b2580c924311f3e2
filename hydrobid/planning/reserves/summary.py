"""What a plan holds of each reserve, and what its reader must know about that."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import datetime, time, timedelta, tzinfo
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.case.reserves import OBLIGATION, PRICE, SALE
from hydrobid.errors import listed, quoted
from hydrobid.horizon import Horizon
from hydrobid.scenarios.history import TimeSeries

NOTICEABLE_MW = 1e-3
OF_A_SALE = ("min_bid_mw", "step_mw", "period_h", "gate_hour")


def reserve_figures(case: Case, schedule: xr.Dataset) -> dict[str, Any]:
    """Each reserve's figures for the bid day. Its MWh are the expected MW times hours."""
    day, hours = case.bid_periods, case.horizon.hours[case.bid_periods]
    found = {}
    for name, requirement in case.reserves.items():
        held_mw = schedule["reserve_mw"].sel(reserve=name, provider=requirement.reserve.names)[
            :, day
        ]
        held_mwh = np.einsum("s,t,stp->p", case.tree.probability, hours, held_mw)
        found[name] = {
            "obligation_mw": requirement.obligation_mw[day].tolist(),
            "sold_mw": requirement.sold_mw[day].tolist(),
            "obligation_mwh": float(requirement.obligation_mw[day] @ hours),
            "sold_mwh": float(requirement.sold_mw[day] @ hours),
            "held_mwh": dict(zip(requirement.reserve.names, held_mwh.tolist(), strict=True)),
        }
    return found


def remembered_reserves(
    summary: Mapping[str, Any], periods: Horizon, zone: tzinfo
) -> dict[str, TimeSeries]:
    return {
        f"{kind}:{name}": TimeSeries(
            periods.starts_s, periods.edges_s[1:], np.array(figures[key]), zone
        )
        for name, figures in summary.get("reserves", {}).items()
        for kind, key in ((OBLIGATION, "obligation_mw"), (SALE, "sold_mw"))
    }


def missing_warnings(schedule: xr.Dataset, zone: tzinfo, probability: Floats) -> Iterator[str]:
    for name in schedule.indexes.get("reserve", ()):
        missing_mw = schedule["reserve_missing_mw"].sel(reserve=name).to_numpy()
        is_missing = missing_mw.reshape(len(probability), -1) > NOTICEABLE_MW
        if len(periods := np.flatnonzero(is_missing.any(axis=0))):
            first = schedule.indexes["time"][periods[0]].tz_localize("UTC").tz_convert(zone)
            chance = float(probability @ is_missing.any(axis=1))
            how_likely = f", with a probability of {chance:.0%}" if chance < 0.999 else ""
            yield (
                f"The reserve {quoted(name)} is short by up to {missing_mw.max():.4g} MW in "
                f"{len(periods)} of the periods, first from {first.isoformat(timespec='minutes')}"
                f"{how_likely}. Buy it back, or "
                "tell the system operator."
            )


def reserve_warnings(case: Case, schedule: xr.Dataset) -> Iterator[str]:
    yield from missing_warnings(schedule, case.zone, case.tree.probability)
    idle = [
        quoted(name)
        for name in case.reserves
        if not any(f"{kind}:{name}" in case.given for kind in (OBLIGATION, PRICE))
    ]
    if idle:
        yield (
            f"Nothing is held of {listed(idle)}, since no series gives an obligation or a price "
            "for it. Add obligation:NAME, with zeros if none is sold."
        )


def reserve_notes(case: Case) -> Iterator[str]:
    for name, requirement in case.reserves.items():
        has_storage = any(provider.section == "batteries" for provider in requirement.providers)
        is_sold = f"{PRICE}:{name}" in case.given
        keys = requirement.reserve.terms.unconfirmed
        if used := [key for key in keys if (is_sold if key in OF_A_SALE else has_storage)]:
            yield (
                f"For {quoted(name)}, the preset's {listed(used)} could not be confirmed. Check "
                "them against your agreement, and give them in the topology."
            )
        names = (provider.name for provider in requirement.providers)
        if farms := [quoted(n) for n in names if n in case.topology.weather_series]:
            yield f"What {listed(farms)} gives of {quoted(name)} is only as sure as its forecast."


def closed_gate_warnings(case: Case, now: datetime) -> Iterator[str]:
    """For the sales that a bid plans."""
    day_before = datetime.combine(case.day - timedelta(1), time(), case.zone)
    for name, requirement in case.reserves.items():
        hour = requirement.reserve.terms.gate_hour
        gate = day_before + timedelta(hours=hour or 0)
        if hour is not None and requirement.sold_mw.any() and now > gate:
            yield (
                f"The bid counts on selling {quoted(name)}, but that auction closed at "
                f"{gate:%H:%M} on {gate.date()}. Give what was sold under `obligations`, take its "
                "price away, and run the morning again."
            )
