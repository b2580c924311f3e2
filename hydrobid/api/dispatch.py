"""A finished bid, cleared at the real prices and delivered."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrobid.api.case_files import read_case_files
from hydrobid.api.inputs import calendar_of, price_history
from hydrobid.api.result import StoredResult
from hydrobid.api.submitted import case_of_bids, submitted_curves
from hydrobid.assets.state import State
from hydrobid.assets.topology import Topology
from hydrobid.errors import OPTIONS, option_error, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.formats.dispatch import write_dispatch
from hydrobid.formats.market import read_market
from hydrobid.horizon import Horizon, time_label
from hydrobid.options import DEFAULT_MARKET, DEFAULT_RATIOS, BidOptions
from hydrobid.planning.breaches import breach_warning
from hydrobid.planning.dispatching import delivered
from hydrobid.planning.summary import head_figures, head_warning
from hydrobid.scenarios.combining import expected_with_day
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.single import SingleScenario
from hydrobid.version import FORMAT_VERSION, __version__

NOTICEABLE_MW = 0.1  # less comes from rounding to the tick


@dataclass(frozen=True, eq=False)
class Dispatch:
    """One delivered day. `state` is what the next day's `bid` takes."""

    summary: dict[str, Any]
    schedule: xr.Dataset
    state: State

    def write(self, folder: FilePath) -> None:
        write_dispatch(folder, self.schedule, self.state, self.summary)


def dispatch(
    topology: Topology | FilePath,
    bids: StoredResult | FilePath,
    prices: pd.Series,
    *,
    tree: ScenarioTree | FilePath | None = None,
    state: State | FilePath | None = None,
    imbalance: tuple[float, float] = DEFAULT_RATIOS,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
) -> Dispatch:
    """Clear the bids at the real prices, and find the best schedule that delivers what was sold.

    The tree's mean gives inflow, wind and the prices of later days. Without one, the day is
    planned alone. The assets start the day from `state`, or else from the topology's values.
    """
    options = BidOptions(imbalance=imbalance)
    raise_faults(OPTIONS, options.faults())
    rules, calendar = read_market(market), calendar_of(market, date_order)
    submitted, day = submitted_curves(bids, rules, calendar)
    periods = Horizon(submitted.starts_s)
    reader, scenarios = read_case_files(topology, tree, rules, calendar, day, state=state)
    if reader.state and reader.state.time_s != periods.starts_s[0]:
        at, start = time_label(reader.state.time_s, rules.zone), periods.label(0, rules.zone)
        raise option_error(
            "--state", f"it is for {at}. Give the state at the day's start, {start}."
        )
    known = expected_with_day(scenarios, periods, price_history(prices).required(periods))
    case, curves = case_of_bids(submitted, known, reader, options)
    model = SingleScenario(case, compile_case(case), thorough=True)
    delivery = delivered(model, 0, curves, rules.on(day).volume_tick_mw)

    deviation_mw = delivery.schedule["deviation_mw"].to_numpy()
    sold_mw = delivery.schedule["group_sold_mw"].to_numpy()
    not_producible = [
        {
            "time": periods.label(t, rules.zone),
            "group": list(case.groups)[g],
            "sold_mw": sold_mw[t, g],
            "deviation_mw": deviation_mw[t, g],
        }
        for t, g in np.argwhere(np.abs(deviation_mw) > NOTICEABLE_MW).tolist()
    ]
    about = {"format_version": FORMAT_VERSION, "day": day.isoformat(), "time_zone": rules.time_zone}
    summary = about | {
        "currency": rules.currency,
        **delivery.figures,
        "not_producible": not_producible,
        "head": (head := delivery.convergence) and head_figures(head),
        "breaches": delivery.breaches,
        "warnings": [
            *map(breach_warning, delivery.breaches),
            *([head_warning(head)] if head and not head.has_converged else []),
        ],
    }
    return Dispatch(
        summary | {"versions": {"hydrobid": __version__}}, delivery.schedule, delivery.state
    )
