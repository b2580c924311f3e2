"""A finished bid, from a file or a result, with its day and the case that it was made for."""

from __future__ import annotations

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from hydrobid.api.result import StoredResult
from hydrobid.case.case import Case
from hydrobid.case.reader import WHOLE_PORTFOLIO, CaseReader, joined_case
from hydrobid.errors import InputError, quoted
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.bids import Submitted, curves_of, read_bids
from hydrobid.horizon import Horizon, day_at
from hydrobid.market.rules import Market
from hydrobid.options import BidOptions
from hydrobid.planning.dispatching import Curves
from hydrobid.scenarios.tree import ScenarioTree

BIDS = "the bid"


def submitted_curves(
    bids: StoredResult | FilePath, market: Market, calendar: Calendar
) -> tuple[Submitted, date]:
    """The curves, and their delivery day."""
    has_steps = market.curve == "steps"
    if isinstance(bids, StoredResult):
        rows = bids.bids
        times_s = pd.DatetimeIndex(rows["time"]).as_unit("s").asi8
        points = rows["price"].to_numpy(), rows["volume_mw"].to_numpy()
        submitted = curves_of(BIDS, rows["group"].tolist(), times_s, *points, calendar, has_steps)
    else:
        submitted = read_bids(bids, calendar, has_steps)
    day, count = day_at(submitted.starts_s[0], market.zone), len(submitted.starts_s)
    if count < 2 or Horizon(submitted.starts_s).periods_of(day, market.zone) != range(count):
        problem = f"its periods are not one whole day in {market.time_zone}."
        raise InputError.single(BIDS, "time", f"{problem} Restore its rows, or give its --market.")
    return submitted, day


def case_of_bids(
    submitted: Submitted, tree: ScenarioTree, reader: CaseReader, options: BidOptions
) -> tuple[Case, Curves]:
    """The case with the groups that the bids were made for."""
    topology, names = reader.topology, set(submitted.curves)
    assert topology is not None
    groupings = {
        "named": topology.groups,
        WHOLE_PORTFOLIO: [WHOLE_PORTFOLIO],
        "plants": topology.traders,
    }
    grouping = next((key for key, groups in groupings.items() if set(groups) == names), None)
    if grouping is None:
        problem = f"the topology cannot be split into {', '.join(map(quoted, submitted.curves))}."
        raise InputError.single(BIDS, "group", f"{problem} Give the topology that it was made for.")
    case = joined_case(tree, replace(reader, grouping=grouping), options)
    if not np.array_equal(case.horizon.starts_s[case.bid_periods], submitted.starts_s):
        problem = "the tree has other periods on that day. Give a tree with the bid's periods."
        raise InputError.single(BIDS, "time", problem)
    return case, submitted.curves
