"""What has changed since a plan was made: in its facts, and then in its orders."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.arrays import Bools, Floats
from hydrobid.assets.outage import GRID, outage_caps_mw
from hydrobid.assets.timetable import by_period, is_dated
from hydrobid.assets.topology import Topology
from hydrobid.case.extension import record_of
from hydrobid.case.reserves import OBLIGATION, PRICE, SALE
from hydrobid.errors import Remarks, counted, listed, quoted
from hydrobid.horizon import Horizon
from hydrobid.planning.origin import topology_changes
from hydrobid.planning.plans.facts import Facts
from hydrobid.planning.plans.plan import DayPlan
from hydrobid.planning.plans.sold_day import NOTICEABLE_MW
from hydrobid.solve.schedule import net_powers_mw, plant_powers_mw

SAME_MW = 1e-3
# Of a forecast. A smaller change is not worth a new plan, and a larger share would hide real ones.
SAME_SHARE = 1e-3


@dataclass(frozen=True)
class Reason:
    text: str
    from_s: int | None  # None for a change that has no time of its own


def new_facts(plan: DayPlan, facts: Facts, periods: Horizon) -> Iterator[Reason]:
    """All in these periods that the plan did not know."""
    situation, zone = facts.situation, plan.zone
    assert situation.topology is not None

    def reason(what: str, differs: Bools, how: str = "") -> Iterator[Reason]:
        if len(changed := np.flatnonzero(differs)):
            span = f"{periods.label(changed[0], zone)} to {periods.label(changed[-1] + 1, zone)}"
            yield Reason(f"{what} has changed from {span}{how}.", int(periods.starts_s[changed[0]]))

    more_mw = position_change_mw(plan, facts, periods)
    net = f", by {more_mw.sum(axis=0) @ periods.hours:+.1f} MWh net"
    yield from reason("The position", np.abs(more_mw).max(axis=0) > SAME_MW, net)
    given = dict(plan.schedule["given"].to_pandas().items()) if "given" in plan.schedule else {}
    for name in (name for name in facts.series if not name.startswith((PRICE, "price"))):
        is_reserve = name.startswith((OBLIGATION, SALE))
        if name not in given and not is_reserve and "origin" not in plan.summary:
            continue  # an earlier release did not keep its forecasts
        before = plan.over(given[name].to_numpy(), periods) if name in given else np.nan
        before = np.nan_to_num(before) if is_reserve else before
        is_same = np.isclose(facts.on(name, periods), before, rtol=SAME_SHARE, atol=SAME_MW)
        asset = name.partition(":")[2]
        what = f"What is sold of {quoted(asset)}" if is_reserve else f"The series {quoted(name)}"
        yield from reason(what, ~is_same)
    was, now = (outage_caps_mw(o, periods) for o in (plan.origin.outages, situation.outages))
    for asset in dict.fromkeys([*now, *was]):
        differs = np.asarray(was.get(asset, np.inf) != now.get(asset, np.inf))
        new = [
            o.described(zone)
            for o in situation.outages
            if o.asset == asset and o not in plan.origin.outages
        ]
        for found in reason(f"The outage of {quoted(asset)}", differs):
            yield replace(found, text=f"{listed(new, '; ')}.") if new else found
    before_limits, limits = (
        _dated_limits(t, periods, plan) for t in (plan.origin.topology, situation.topology)
    )
    for name in dict.fromkeys([*limits, *before_limits]):
        is_same = np.isclose(
            before_limits.get(name, np.nan), limits.get(name, np.nan), equal_nan=True
        )
        yield from reason(f"The limit {quoted(name)}", ~is_same)
    if keys := [
        key for key in topology_changes(plan.origin, situation.topology) if ".initial" not in key
    ]:
        yield Reason(f"The topology has changed, in {listed(keys)}.", None)
    if plan.summary.get("extension") != record_of(situation.extension):
        yield Reason("The extension has changed.", None)
    if plan.summary["is_relaxed"]:
        yield Reason("The last plan had units partly on.", int(periods.starts_s[0]))
    elif plan.summary.get("is_cut_short"):
        yield Reason("The search for the last plan was cut short.", int(periods.starts_s[0]))


def position_change_mw(plan: DayPlan, facts: Facts, periods: Horizon) -> Floats:
    """By group and period."""
    position = facts.situation.position
    return np.array(
        [
            position.of_group(group).mw(periods) - plan.over(mw.to_numpy(), periods)
            for group, mw in plan.schedule["group_sold_mw"].to_pandas().items()
        ]
    )


def _dated_limits(topology: Topology, periods: Horizon, plan: DayPlan) -> dict[str, Floats]:
    return {
        name: by_period(limit.rules[rule], periods, plan.zone, min)
        for name, (limit, rule) in topology.rules.items()
        if is_dated(limit.rules[rule])
    }


def remark_on_the_past(plan: DayPlan, facts: Facts, past: Horizon, remarks: Remarks) -> None:
    """Its rows stay, so only a measurement can allow for what they did not know."""
    zone, topology = plan.zone, plan.origin.topology
    measured_s = plan.measured_s or 0
    is_unmeasured = past.starts_s >= measured_s
    advice = "The past stays as it was planned, so give a measured `state` from after that."
    more_mw = np.abs(position_change_mw(plan, facts, past)).sum(axis=0)
    if len(late := np.flatnonzero(more_mw > NOTICEABLE_MW)):
        text = (
            f"Trades for {counted(len(late), 'period')} from {past.label(late[0], zone)} came too "
            f"late for the plan, which leaves out their {more_mw @ past.hours:.1f} MWh and "
            "their money."
        )
        if is_unmeasured[late].any():
            remarks.warn(f"{text} {advice}")
        else:
            remarks.note(text)
    rows = plan.rows(past)
    powers_mw = {name: mw for (_, name), mw in net_powers_mw(topology, rows).items()}
    powers_mw |= plant_powers_mw(topology, rows) | {GRID: rows["delivered_mw"].to_numpy()}
    for asset, cap_mw in outage_caps_mw(facts.situation.outages, past).items():
        beyond_mw = (np.abs(powers_mw.get(asset, 0)) - cap_mw).clip(min=0) * is_unmeasured
        if len(ran := np.flatnonzero(beyond_mw > NOTICEABLE_MW)):
            remarks.warn(
                f"From {past.label(ran[0], zone)}, the plan had {quoted(asset)} give up to "
                f"{beyond_mw @ past.hours:.1f} MWh that its outage did not allow. {advice}"
            )


def new_orders(
    plan: DayPlan, rows: xr.Dataset, periods: Horizon, topology: Topology
) -> list[dict[str, Any]]:
    """Each stretch in which a unit, a pump or another asset is to run otherwise than it was."""
    before, orders = net_powers_mw(plan.origin.topology, plan.rows(periods)), []
    for key, new_mw in net_powers_mw(topology, rows).items():
        old_mw = before.get(key, 0 * new_mw)
        differs = np.abs(new_mw - old_mw) > NOTICEABLE_MW
        for start, stop in np.flatnonzero(np.diff(differs, prepend=False, append=False)).reshape(
            -1, 2
        ):
            hours = periods.hours[start:stop]
            orders.append(
                {
                    "asset": key[1],
                    "from": periods.label(start, plan.zone),
                    "to": periods.label(stop, plan.zone),
                    "old_mw": round(float(np.average(old_mw[start:stop], weights=hours)), 4) + 0.0,
                    "new_mw": round(float(np.average(new_mw[start:stop], weights=hours)), 4) + 0.0,
                }
            )
    return sorted(orders, key=lambda order: order["from"])
