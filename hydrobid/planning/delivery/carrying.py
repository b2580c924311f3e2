"""Carrying a state along what is sold, from its moment to the start of the bid day."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.state import State
from hydrobid.case.reader import CaseReader, already_sold_mw, joined_case
from hydrobid.engine.budget import UNLIMITED, Budget
from hydrobid.errors import Remarks, listed, quoted
from hydrobid.horizon import SECONDS_PER_HOUR, Horizon, day_at, midnight_s, time_label
from hydrobid.options import DEFAULT_RATIOS, BidOptions
from hydrobid.planning.delivery.sold_day import SoldDay, relaxed_model
from hydrobid.scenarios.combining import expected, with_known
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.tree import ScenarioTree, on_starts

# Of a bid's time, for a plan of what is sold already. More would rarely improve its end state.
CARRYING_SHARE = 0.15


def carried(
    reader: CaseReader,
    tree: ScenarioTree,
    day: date,
    remarks: Remarks,
    *,
    imbalance: tuple[float, float] | None = None,
    latest: Mapping[str, TimeSeries] | None = None,
    budget: Budget = UNLIMITED,
) -> State:
    """The reader's state at the start of `day`, where the tree does not reach back to it.

    `latest` gives prices and forecasts for the hours between. Failing that, the tree's first hold.
    """
    state, zone, end_s = reader.state, reader.market.zone, midnight_s(day, reader.market.zone)
    assert state is not None
    at, mean = time_label(state.time_s, zone), expected(tree)
    grid_s = np.arange(midnight_s(day_at(state.time_s, zone), zone), end_s, SECONDS_PER_HOUR)
    for times_s, _ in (reader.sold or {}).values():
        grid_s = np.union1d(grid_s, times_s)
    starts_s = np.append(state.time_s, grid_s[(grid_s > state.time_s) & (grid_s < end_s)])
    between = Horizon(starts_s, end_s)
    sold_mw = {group: already_sold_mw(reader, group, between, day) for group in reader.groups()}
    later_s = mean.horizon.starts_s[mean.horizon.starts_s >= end_s]
    known = with_known(on_starts(mean, np.append(starts_s, later_s)), latest or {})
    unknown = [
        quoted(name)
        for name in known.series
        if name != "price"
        and reader.series_kinds(name)
        and not (latest and name in latest and latest[name].starts_s[0] <= state.time_s)
    ]
    if unknown and state.time_s < tree.horizon.starts_s[0]:
        remarks.warn(
            f"Nothing gives {listed(unknown)} from {at} on, so the first value that is given "
            "was used to carry the state. Give series that start no later than the state."
        )

    ratios = imbalance or DEFAULT_RATIOS
    while (today := day_at(state.time_s, zone)) < day:
        on_the_day = replace(reader, state=state, day=today, sold=None, is_sold=True)
        if not reader.sold:
            sold_mw = _best_sales_mw(on_the_day, known, ratios, starts_s)
        delivery = SoldDay(on_the_day, known, starts_s, sold_mw, ratios, remarks, budget).delivery()
        if (missed_mwh := delivery.figures["imbalance_mwh"]) > 0.1:
            remarks.warn(
                f"From the state at {at}, the plan for {today} differs by {missed_mwh:.1f} MWh "
                "from what is sold. Check the state, and trade the difference."
            )
        state = delivery.state
    how = "along what is sold" if reader.sold else "along the plan that earns most"
    remarks.note(f"The state at {at} was carried to the end of {day - timedelta(1)} {how}.")
    return state


def _best_sales_mw(
    reader: CaseReader, known: ScenarioTree, imbalance: tuple[float, float], starts_s: Ints
) -> dict[str, Floats]:
    """By group and period of the reader's day, which is the last before the bid day."""
    model = relaxed_model(joined_case(known, reader, BidOptions(imbalance=imbalance)))
    assert len(model.case.bid_periods) == len(starts_s)
    sold_mw = model.free(model.compiled.inputs[0]).values[model.sold]
    return dict(zip(model.case.groups, sold_mw, strict=True))
