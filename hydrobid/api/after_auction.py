"""What is done with a finished bid: order it, dispatch it, or evaluate it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrobid.api.inputs import calendar_of, history_of
from hydrobid.api.purpose import read_purpose
from hydrobid.assets.state import State
from hydrobid.assets.topology import Topology
from hydrobid.breaches import breach_warning, breaches
from hydrobid.dispatching import Curves, delivered
from hydrobid.errors import InputError, counted, quoted, raise_faults, suggestion
from hydrobid.formats.atomic import replace_file
from hydrobid.formats.bids import Submitted, curves_of, read_bids
from hydrobid.formats.dispatch import write_dispatch
from hydrobid.formats.market import read_market
from hydrobid.formats.orders import order_bytes, read_auction, sheet_bytes
from hydrobid.formats.text import FilePath
from hydrobid.formats.times import Calendar
from hydrobid.horizon import Horizon, time_label
from hydrobid.market.curve import Curve
from hydrobid.market.matrix import completed, rule_breaches
from hydrobid.market.reduction import reduced
from hydrobid.market.rules import Market
from hydrobid.model.binding import WHOLE_PORTFOLIO, Purpose, bound_case
from hydrobid.model.case import Case
from hydrobid.options import (
    DEFAULT_MARKET,
    DEFAULT_RATIOS,
    OPTIONS,
    BidOptions,
    option_error,
    range_faults,
)
from hydrobid.result import StoredResult
from hydrobid.scenarios.combining import expected_with_day
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.settings import Progress
from hydrobid.solve.single import SingleScenario
from hydrobid.studies.evaluation import mean_and_margin, profits_of
from hydrobid.summary import head_figures, head_warning
from hydrobid.version import FORMAT_VERSION, __version__

BIDS = "the bid"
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
    submitted = _submitted(bids, rules, calendar)
    day, periods = _day_of(submitted, rules), Horizon(submitted.starts_s)
    purpose, outlook = read_purpose(topology, tree, rules, calendar, day, state=state)
    if purpose.state and purpose.state.time_s != periods.starts_s[0]:
        at, start = time_label(purpose.state.time_s, rules.zone), periods.label(0, rules.zone)
        raise option_error(
            "--state", f"it is for {at}. Give the state at the day's start, {start}."
        )
    known = expected_with_day(outlook, periods, history_of(prices).required(periods))
    case, curves = _case_for(submitted, known, purpose, options)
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
        "breaches": (broken := breaches(case, delivery.schedule, np.ones(1))),
        "warnings": [
            *map(breach_warning, broken),
            *([head_warning(head)] if head and not head.has_converged else []),
        ],
    }
    return Dispatch(
        summary | {"versions": {"hydrobid": __version__}}, delivery.schedule, delivery.state
    )


def evaluate(
    topology: Topology | FilePath,
    bids: StoredResult | FilePath,
    tree: ScenarioTree | FilePath,
    *,
    columns: Sequence[int] = (),
    state: State | FilePath | None = None,
    sold: FilePath | None = None,
    imbalance: tuple[float, float] = DEFAULT_RATIOS,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> pd.DataFrame:
    """The expected profit of the bids on a tree, and of their reductions to so many `columns`.

    A row for each, with `profit` and its `loss` against the bids as given, and the half width of
    each one's 95 % confidence interval as `profit_margin` and `loss_margin`.
    """
    options = BidOptions(imbalance=imbalance)
    raise_faults(
        OPTIONS, [*options.faults(), *(f for n in columns for f in range_faults("--columns", n, 2))]
    )
    rules, calendar = read_market(market), calendar_of(market, date_order)
    if columns and rules.curve == "steps":
        raise option_error("--columns", f"{rules.name} takes steps, not a matrix. Leave it out.")
    submitted = _submitted(bids, rules, calendar)
    day = _day_of(submitted, rules)
    purpose, scenarios = read_purpose(topology, tree, rules, calendar, day, state=state, sold=sold)
    assert scenarios is not None
    case, given = _case_for(submitted, scenarios, purpose, options)
    model, probability = SingleScenario(case, compile_case(case)), case.tree.probability
    tell = on_progress or (lambda progress: None)

    def profits(curves: Curves, label: str) -> Any:
        def after_each(s: int) -> None:
            tell(Progress(f"Evaluating {label}: scenario {s + 1} of {len(probability)}"))

        return profits_of(model, curves, rules.on(day).volume_tick_mw, after_each)

    found = {"as given": profits(given, "the bid")}
    for count in columns:
        matrices = {
            g: reduced(completed(row, submitted.starts_s), count) for g, row in given.items()
        }
        fewer = {g: [Curve(m.prices, row) for row in m.volumes_mw] for g, m in matrices.items()}
        found[counted(count, "column")] = profits(fewer, counted(count, "column"))
    rows = {
        name: [
            *mean_and_margin(own, probability),
            *mean_and_margin(found["as given"] - own, probability),
        ]
        for name, own in found.items()
    }
    return pd.DataFrame.from_dict(
        rows, "index", columns=["profit", "profit_margin", "loss", "loss_margin"]
    )


def write_order(
    bids: StoredResult | FilePath,
    out: FilePath,
    *,
    auction: FilePath | None = None,
    area: str | None = None,
    portfolio: str | None = None,
    group: str | None = None,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
) -> None:
    """Write a Nord Pool curve order as .json, from the auction's reply, or a sheet as .xlsx."""
    profile = read_market(market)
    submitted = _submitted(bids, profile, calendar_of(market, date_order))
    rules, groups = profile.on(_day_of(submitted, profile)), list(submitted.curves)
    if rules.curve == "steps":
        raise option_error(
            "--market", f"{rules.name} takes steps, not a curve order. Send bids.csv."
        )
    if group not in groups and (group is not None or len(groups) > 1):
        raise option_error("--group", f"name one of the bid's groups. {suggestion('', groups)}")
    matrix = completed(submitted.curves[group or groups[0]], submitted.starts_s)
    raise_faults(BIDS, rule_breaches(matrix, rules))
    suffix = Path(out).suffix.casefold()
    if suffix == ".xlsx":
        return replace_file(out, sheet_bytes(matrix, rules.zone))
    if suffix != ".json" or auction is None:
        raise option_error("--out", "give a .json file together with --auction, or an .xlsx file.")
    reply = read_auction(auction, area, portfolio)
    if reply.currency != rules.currency:
        problem = f"the portfolio trades in {reply.currency} and the bid is in {rules.currency}."
        raise InputError.single(auction, "portfolios", f"{problem} Choose another, or bid again.")
    return replace_file(out, order_bytes(matrix, reply, rules.zone))


def _submitted(bids: StoredResult | FilePath, market: Market, calendar: Calendar) -> Submitted:
    has_steps = market.curve == "steps"
    if not isinstance(bids, StoredResult):
        return read_bids(bids, calendar, has_steps)
    rows = bids.bids
    times_s = pd.DatetimeIndex(rows["time"]).as_unit("s").asi8
    points = rows["price"].to_numpy(), rows["volume_mw"].to_numpy()
    return curves_of(BIDS, rows["group"].tolist(), times_s, *points, calendar, has_steps)


def _day_of(submitted: Submitted, market: Market) -> date:
    day = datetime.fromtimestamp(int(submitted.starts_s[0]), market.zone).date()
    count = len(submitted.starts_s)
    if count < 2 or Horizon(submitted.starts_s).periods_of(day, market.zone) != range(count):
        problem = f"its periods are not one whole day in {market.time_zone}."
        raise InputError.single(BIDS, "time", f"{problem} Restore its rows, or give its --market.")
    return day


def _case_for(
    submitted: Submitted, tree: ScenarioTree, purpose: Purpose, options: BidOptions
) -> tuple[Case, Curves]:
    """The case with the groups that the bids were made for."""
    topology, names = purpose.topology, set(submitted.curves)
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
    case = bound_case(tree, replace(purpose, grouping=grouping), options)
    if not np.array_equal(case.horizon.starts_s[case.bid_periods], submitted.starts_s):
        problem = "the tree has other periods on that day. Give a tree with the bid's periods."
        raise InputError.single(BIDS, "time", problem)
    return case, submitted.curves
