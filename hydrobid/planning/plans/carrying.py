"""Carrying a state along what is sold, from its moment to a day's start, where no plan does."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from hydrobid.assets.state import State
from hydrobid.case.situation import Situation
from hydrobid.engine.budget import Budget
from hydrobid.errors import Remarks
from hydrobid.horizon import QUARTER_S, SECONDS_PER_HOUR, Horizon, day_at, midnight_s, time_label
from hydrobid.options import DEFAULT_RATIOS, BidOptions
from hydrobid.planning.plans.outlook import as_known, known_series, means_of, with_look_ahead
from hydrobid.planning.plans.scheduling import Scheduler, free_to_sell
from hydrobid.scenarios.tree import ScenarioTree

# Of a bid's time, for a plan of what is sold already. More would rarely improve its end state.
CARRYING_SHARE = 0.15


def carrier(options: BidOptions, budget: Budget) -> Scheduler:
    """For the periods before a bid day. Only their end is needed, and the bid needs the time."""
    imbalance = options.imbalance or DEFAULT_RATIOS
    return Scheduler(imbalance, budget=budget.share(CARRYING_SHARE), may_relax=True)


def carried(
    situation: Situation,
    day: date,
    tree: ScenarioTree | None,
    scheduler: Scheduler,
    remarks: Remarks,
) -> State:
    """The situation's state at the start of `day`. Without day-ahead volumes, it is a guess."""
    state, zone = situation.state, situation.market.zone
    assert state is not None
    at, end_s = time_label(state.time_s, zone), midnight_s(day, zone)
    position = situation.grouped_position.during(state.time_s, end_s)
    is_hourly = all(
        s % SECONDS_PER_HOUR == 0 for t in position.trades for s in t[:2] if s > state.time_s
    )
    first_s = midnight_s(day_at(state.time_s, zone), zone)
    grid_s = np.arange(first_s, end_s, SECONDS_PER_HOUR if is_hourly else QUARTER_S)
    sold = Horizon(grid_s, end_s)
    needed = range(int(grid_s.searchsorted(state.time_s, "right")) - 1, len(sold))
    between = Horizon(np.append(state.time_s, grid_s[needed][1:]), end_s)
    for group in situation.groups() if position.day_ahead else ():
        if len(unknown := np.flatnonzero(~position.of_group(group).is_closed(between))):
            raise situation.lacking_sales_error(group, int(between.starts_s[unknown[0]]))

    horizon = with_look_ahead(sold, [tree] if tree else [])
    layers = [
        means_of(tree, situation) if tree else {},
        as_known(situation, end_s),
        situation.reserves,
    ]
    series = known_series(layers, horizon, needed, situation, remarks)
    series.setdefault("price", np.zeros(len(horizon)))  # the position decides, where none is known
    case = scheduler.case(replace(situation, day=day - timedelta(1)), horizon, series)
    delivery = scheduler.delivery(case if position.day_ahead else free_to_sell(case), remarks)
    if (missed_mwh := delivery.figures["imbalance_mwh"]) > 0.1:
        remarks.warn(
            f"From the state at {at}, the plan for {case.day} differs by {missed_mwh:.1f} MWh "
            "from what is sold. Check the state, and trade the difference."
        )
    how = "along what is sold" if position.day_ahead else "along the plan that earns most"
    remarks.note(f"The state at {at} was carried to the end of {case.day} {how}.")
    return delivery.state
