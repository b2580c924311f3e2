"""What a bid or a plan was made from. It remembers that, so that the next step goes on from it."""

from __future__ import annotations

from datetime import date, datetime
from typing import Any

import numpy as np
import xarray as xr
from pydantic import AwareDatetime, ConfigDict

from hydrobid.assets.kinds import store_units
from hydrobid.assets.outage import Outage
from hydrobid.assets.state import SLACK, State, stored_mm3, stores
from hydrobid.assets.topology import Topology, waterways
from hydrobid.case.case import Case
from hydrobid.case.situation import Situation
from hydrobid.errors import Remarks, listed, option_error, quoted
from hydrobid.horizon import Horizon, midnight_s, time_label
from hydrobid.market.position import Trade
from hydrobid.option_names import option
from hydrobid.planning.delivery.end_state import state_after
from hydrobid.planning.measurements import remark_on_omissions
from hydrobid.schema import Schema, changed_keys

INITIAL = "the topology's initial"


class Origin(Schema):
    model_config = ConfigDict(extra="ignore")  # a later release may remember more

    topology: Topology
    start: AwareDatetime  # of the horizon
    state: State | None = None  # as it was given
    day_start: State | None = None  # None where that is the topology's initial values
    series: tuple[str, ...] = ()  # that the model took from the tree, beside the price
    outages: tuple[Outage, ...] = ()
    trades: tuple[Trade, ...] = ()  # beside the day-ahead auction's
    later_states: tuple[State, ...] = ()  # within a plan's day, as measurements gave them
    day_before_end: str | None = None  # its digest, where the day before was looked for

    @staticmethod
    def facts_of(situation: Situation, start_s: int, end_s: int) -> dict[str, Any]:
        """The outages and the trades that bear on this span."""
        trades = situation.grouped_position.other_markets.during(start_s, end_s).trades
        return {
            "outages": tuple(o for o in situation.outages if o.overlaps(start_s, end_s)),
            "trades": tuple(trade._replace(source="", place="") for trade in trades),
        }

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True)


def origin_of(given: Situation, case: Case, schedule: xr.Dataset) -> Origin:
    assert given.topology is not None
    kinds = map(given.series_kinds, case.tree.series)
    edges_s = case.horizon.edges_s
    facts = Origin.facts_of(given, int(edges_s[0]), int(edges_s[-1]))
    # An evaluation of the bid is told anew of all that was sold before its day.
    later = Origin.facts_of(given, int(edges_s[case.bid_periods.start]), int(edges_s[-1]))
    return Origin(
        topology=given.topology,
        start=datetime.fromtimestamp(int(case.horizon.starts_s[0]), case.zone),
        state=given.state,
        day_start=_planned_day_start(case, schedule) if case.bid_periods.start else case.state,
        series=tuple(k for k in kinds if k and k not in ("price", "intraday_price")),
        outages=facts["outages"],
        trades=later["trades"],
    )


def _planned_day_start(case: Case, schedule: xr.Dataset) -> State:
    """Where the scenarios have parted by then, that of the one nearest to their mean."""
    before = schedule.isel(time=range(case.bid_periods.start))
    distance = np.zeros(len(case.tree.scenarios))
    for variable in store_units().keys() & before.data_vars.keys():
        held = before[variable].isel(time=-1).to_numpy()
        distance += np.abs(held - case.tree.probability @ held).sum(axis=1)
    nearest = before.isel(scenario=int(distance.argmin()), drop=True)
    return state_after(case.topology, case.state, case.horizon, case.zone, nearest)


def remark_on_start(given: Situation, remarks: Remarks) -> None:
    """Of all that a state leaves to the topology."""
    state, topology = given.state, given.topology
    if state is None or topology is None:
        return
    remark_on_omissions(state, given, INITIAL, remarks)
    machines = [n for n in topology.units if n not in state.running]
    machines += [n for n in topology.pumps if n not in state.pumping and n not in machines]
    if machines:
        remarks.note(
            f"The state does not say whether {listed(list(map(quoted, machines)))} "
            f"{'is' if len(machines) == 1 else 'are'} on, so {INITIAL} values were used."
        )
    under_way = state.discharge_under_way or state.spill_under_way or state.flow_under_way
    if not under_way and any(way.delay_h and way.target for way in waterways(topology)):
        remarks.note("The state gives no water under way, so the topology's past flows were used.")


def remark_on_sales(given: Situation, case: Case, remarks: Remarks) -> None:
    """Of what is sold before the bid day and on it."""
    first, position = case.bid_periods.start, given.position
    start_s, end_s = case.horizon.edges_s[[first, case.bid_periods.stop]].tolist()
    if first and np.isnan([group.committed_mw[0] for group in case.groups.values()]).all():
        remarks.warn(
            f"The plan may sell what it likes in the {case.horizon.hours[:first].sum():.4g} hours "
            "before the bid day, although their auction is over. "
            f"Give what was sold with {option('sold')}."
        )
    elif position.day_ahead and not (position.listed_spans_s or first or given.state):
        remarks.warn(
            f"{option('sold')} was not used, since the plan starts with the bid day. "
            f"Give a {option('state')} from before it, or a tree that starts earlier."
        )
    if position.day_ahead.during(start_s, end_s):
        remarks.warn(
            f"The trades have day-ahead rows for {case.day}, as if its auction were over. The bid "
            "does not count them."
        )
    if traded := position.other_markets.during(start_s, end_s):
        periods = Horizon(case.horizon.starts_s[case.bid_periods], end_s)
        remarks.note(
            f"The bid comes on top of {traded.mw(periods) @ periods.hours:.1f} MWh net that are "
            f"traded already for {case.day}. The profit leaves out what those trades earn."
        )


def refuse_sold_within(day: date, situation: Situation) -> None:
    """A table of volumes that reaches into the bid day is most likely that of another day."""
    start_s, position = midnight_s(day, situation.market.zone), situation.position
    if any(
        t.start_s >= start_s and not position.lists(t.start_s) for t in position.day_ahead.trades
    ):
        problem = f"it reaches into the bid day, {day}. Give only the hours before it."
        raise option_error("sold", problem)


def remark_on_outages(case: Case, remarks: Remarks) -> None:
    current = [o for o in case.outages if o.overlaps(*case.horizon.edges_s[[0, -1]])]
    if current:
        remarks.note(f"{listed([outage.described(case.zone) for outage in current], '; ')}.")


def topology_changes(origin: Origin, topology: Topology) -> list[str]:
    """The keys in which it differs from the bid's own."""
    return changed_keys(origin.topology.to_dict(), topology.to_dict())


def state_warning(remembered: State | None, given: State, situation: Situation) -> str | None:
    """Both are for the same moment."""
    topology = situation.topology
    assert topology is not None
    was, now = stores(topology, remembered), stores(topology, given)
    changes = [
        f"{quoted(name)} holds {now[key, name]:.6g} {store_units()[key]}, not {held:.6g}"
        for (key, name), held in was.items()
        if abs(now[key, name] - held) > SLACK
    ]
    for key, machines in (("running", topology.units), ("pumping", topology.pumps)):
        for name, is_on in getattr(given, key).items():
            if is_on != getattr(remembered, key, {}).get(name, machines[name].was_on):
                changes.append(f"{quoted(name)} is {'' if is_on else 'not '}{key}")
    water_mm3 = [list(stored_mm3(topology, state).values()) for state in (remembered, given)]
    if not changes and not np.allclose(water_mm3[0], water_mm3[1], rtol=0, atol=SLACK):
        changes.append("other water is under way")
    if not changes:
        return None
    return (
        f"The state for {time_label(given.time_s, situation.market.zone)} differs from the one "
        f"that the bid was made from: {listed(changes, '; ')}. The one that you gave was used."
    )
