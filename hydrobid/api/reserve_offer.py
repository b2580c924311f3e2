"""The offer of a reserve for one market day."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import pandas as pd

from hydrobid.api.case_files import read_case_files, with_water_values
from hydrobid.api.currencies import market_for
from hydrobid.api.inputs import calendar_of
from hydrobid.assets.state import State
from hydrobid.assets.topology import Topology
from hydrobid.case.case import Case
from hydrobid.case.reader import joined_case
from hydrobid.case.reserves import PRICE
from hydrobid.engine.budget import OutOfTime, deadline
from hydrobid.errors import (
    OPTIONS,
    NoBidError,
    Remarks,
    counted,
    option_error,
    quoted,
    raise_faults,
    suggestion,
)
from hydrobid.files.text import FilePath
from hydrobid.formats.market import read_market
from hydrobid.formats.reserves import write_reserve_offer
from hydrobid.horizon import time_label
from hydrobid.option_names import option
from hydrobid.options import (
    DEFAULT_MARKET,
    DEFAULT_TIME_LIMIT_S,
    OFFER_SCENARIOS,
    BidOptions,
    parsed_day,
    range_faults,
)
from hydrobid.planning.origin import remark_on_sales, remark_on_start
from hydrobid.planning.plausibility import scale_warnings
from hydrobid.planning.reserves.offer import WINDOW_H, Step, offer_steps
from hydrobid.planning.reserves.sale import few_scenarios
from hydrobid.planning.reserves.summary import reserve_notes
from hydrobid.report.reserves import reserve_offer_html
from hydrobid.scenarios.tree import ScenarioTree, in_canonical_order
from hydrobid.solve.settings import Progress
from hydrobid.version import FORMAT_VERSION, __version__

WRITING_S = 1


@dataclass(frozen=True, eq=False)
class ReserveOffer:
    """`steps` is as in reserve_offer.csv. `held_mw` has each provider's MW for the same rows."""

    summary: dict[str, Any]
    steps: pd.DataFrame
    held_mw: pd.DataFrame

    def write(self, folder: FilePath) -> None:
        """Write the offer, its summary and its report: all of them, or none."""
        report = reserve_offer_html(self.summary, self.steps, self.held_mw)
        write_reserve_offer(folder, self.steps, self.summary, report)


def reserve_offer(
    topology: Topology | FilePath,
    tree: ScenarioTree | FilePath,
    reserve: str,
    *,
    day: date | str | None = None,
    state: State | FilePath | None = None,
    sold: FilePath | None = None,
    water_values: FilePath | None = None,
    scenarios: int = OFFER_SCENARIOS,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    market: FilePath = DEFAULT_MARKET,
    exchange_rate: float | None = None,
    date_order: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> ReserveOffer:
    """For each hour, the rising price at which each further MW pays for the energy it displaces."""
    options = BidOptions(day=None if day is None else parsed_day(day), time_limit_s=time_limit_s)
    raise_faults(OPTIONS, [*options.faults(), *range_faults("scenarios", scenarios, 1)])
    rules, calendar, remarks = read_market(market), calendar_of(market, date_order), Remarks()
    reader, given = read_case_files(
        topology,
        tree,
        rules,
        calendar,
        options.day,
        state=state,
        sold=sold,
        needs_end_values=water_values is None,
    )
    assert given is not None
    assert reader.topology is not None
    if reserve not in (known := reader.topology.reserves):
        remedy = suggestion(reserve, known) if known else "Add it under reserves."
        raise option_error("reserve", f"the topology has no reserve {quoted(reserve)}. {remedy}")
    rules = market_for(
        rules, reader.topology, {"the tree": given.currency}, remarks, exchange_rate, None
    )
    reader = replace(reader, market=rules)
    if water_values is not None:
        reader, _ = with_water_values(reader, water_values, given, remarks)
    case = joined_case(in_canonical_order(given), reader, options)
    remark_on_start(reader, remarks)
    remark_on_sales(reader, case, remarks)
    case = joined_case(few_scenarios(case, scenarios), replace(reader, day=case.day), options)
    unpriced = {name: own for name, own in case.given.items() if not name.startswith(PRICE)}
    case = replace(case, given=unpriced, open_reserves=(reserve,))
    try:
        with deadline(time_limit_s - WRITING_S):
            steps, count = offer_steps(case, on_progress or (lambda progress: None))
    except OutOfTime:
        raise NoBidError(
            f"time ran out before one scenario was priced. Raise {option('time_limit_s')}."
        ) from None
    summary = {
        "format_version": FORMAT_VERSION,
        "name": case.topology.name,
        "reserve": reserve,
        "day": case.day.isoformat(),
        "time_zone": rules.time_zone,
        "currency": rules.currency,
        "scenarios": count,
        "warnings": [
            *_warnings(case, steps, count),
            *(() if water_values else scale_warnings(case)),
            *remarks.warnings,
            *case.topology.caveats,
        ],
        "notes": [*_assumptions(case, count), *reserve_notes(case), *remarks.notes],
        "versions": {"hydrobid": __version__},
    }
    times = pd.to_datetime([step.start_s for step in steps], unit="s", utc=True).tz_convert(
        case.zone
    )
    table = {
        "time": times,
        "volume_mw": [s.volume_mw for s in steps],
        "price": [s.price for s in steps],
    }
    holders = [holder.name for holder in case.duties[reserve].holders]
    held_mw = pd.DataFrame([s.held_mw for s in steps], columns=holders, dtype=float)
    return ReserveOffer(
        summary, pd.DataFrame(table), held_mw.T.groupby(level=0, sort=False).sum().T
    )


def _warnings(case: Case, steps: list[Step], count: int) -> Iterator[str]:
    if count < len(case.tree.scenarios):
        yield (
            f"Time allowed only {count} of {len(case.tree.scenarios)} "
            f"scenarios. Raise {option('time_limit_s')}."
        )
    firsts = case.trading_starts(case.duties[case.open_reserves[0]].reserve.terms.period_h).values()
    if empty := set(case.horizon.starts_s[list(firsts)].tolist()) - {s.start_s for s in steps}:
        first = time_label(min(empty), case.zone)
        yield f"Nothing more can be held in {counted(len(empty), 'period')}, first from {first}."


def _assumptions(case: Case, count: int) -> Iterator[str]:
    yield (
        "Each hour is priced alone: the other hours and reserves hold only their obligations. If "
        "neighbouring hours sell too, they may share a start, and cost less. They may also compete "
        "for the same water or charge, and cost more or be out of reach together."
    )
    yield (
        f"The price is the mean loss over {counted(count, 'scenario')}, "
        "each planned with its prices "
        f"known. Units may start and stop anew within {WINDOW_H} "
        "hours of the hour. A start is spread "
        "over its whole step, so a part of a step may not pay for it. Activation is left out."
    )
    if case.is_nonlinear:
        yield "Heads are taken as they would be if nothing ran."
