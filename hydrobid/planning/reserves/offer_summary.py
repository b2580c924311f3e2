"""A reserve offer from a case to its tables and its summary."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from hydrobid.case.case import Case
from hydrobid.case.joining import joined_case
from hydrobid.case.reserves import PRICE
from hydrobid.case.situation import Situation
from hydrobid.engine.budget import WRITING_S, OutOfTime
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import NoBidError, Remarks, counted
from hydrobid.horizon import time_label
from hydrobid.option_names import option
from hydrobid.options import BidOptions
from hydrobid.planning.in_time import coarse_look_ahead
from hydrobid.planning.origin import remark_on_sales, remark_on_start
from hydrobid.planning.plausibility import scale_warnings
from hydrobid.planning.reserves.losses import WINDOW_H
from hydrobid.planning.reserves.offer import Step, offer_steps
from hydrobid.planning.reserves.summary import reserve_notes
from hydrobid.scenarios.tree import ScenarioTree, in_canonical_order
from hydrobid.scenarios.typical import smaller_tree
from hydrobid.solve.settings import Search
from hydrobid.summary import summary_of


def priced_reserve(
    situation: Situation,
    tree: ScenarioTree,
    reserve: str,
    scenarios: int,
    search: Search,
    workers: int | Team | None,
    remarks: Remarks,
    has_water_values: bool,
) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    """The summary, the steps, and each provider's MW in them."""
    case = joined_case(in_canonical_order(tree), situation, BidOptions())
    remark_on_start(situation, remarks)
    remark_on_sales(situation, case, remarks)
    few = smaller_tree(case.tree, scenarios, coarse_look_ahead(case))
    case = joined_case(few, replace(situation, day=case.day), BidOptions())
    unpriced = {name: values for name, values in case.given.items() if not name.startswith(PRICE)}
    case = replace(case, given=unpriced, open_reserves=(reserve,))
    try:
        steps, count = offer_steps(case, search.within(search.budget.less(WRITING_S)), workers)
    except OutOfTime:
        remedy = f"Raise {option('time_limit_s')}."
        raise NoBidError(f"time ran out before one scenario was priced. {remedy}") from None
    figures = {
        "name": case.topology.name,
        "reserve": reserve,
        "day": case.day.isoformat(),
        "time_zone": situation.market.time_zone,
        "currency": situation.market.currency,
        "scenarios": count,
    }
    warnings = [
        *_warnings(case, steps, count),
        *(() if has_water_values else scale_warnings(case)),
        *remarks.warnings,
        *case.topology.caveats,
    ]
    notes = [*_assumptions(case, count), *reserve_notes(case), *remarks.notes]
    return summary_of(figures, warnings, notes), *_tables(case, steps)


def _tables(case: Case, steps: list[Step]) -> tuple[pd.DataFrame, pd.DataFrame]:
    times = pd.to_datetime([step.start_s for step in steps], unit="s", utc=True)
    table = {
        "time": times.tz_convert(case.zone),
        "volume_mw": [step.volume_mw for step in steps],
        "price": [step.price for step in steps],
    }
    providers = [provider.name for provider in case.reserves[case.open_reserves[0]].providers]
    held_mw = pd.DataFrame([step.held_mw for step in steps], columns=providers, dtype=float)
    return pd.DataFrame(table), held_mw.T.groupby(level=0, sort=False).sum().T


def _warnings(case: Case, steps: list[Step], count: int) -> Iterator[str]:
    if count < len(case.tree.scenarios):
        yield (
            f"The offer was cut short, and covers {count} of the {len(case.tree.scenarios)} "
            f"scenarios. Raise {option('time_limit_s')}, or let it run to its end."
        )
    firsts = case.trading_starts(
        case.reserves[case.open_reserves[0]].reserve.terms.period_h
    ).values()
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
        f"The price is the mean loss over {counted(count, 'scenario')}, each planned with its "
        f"prices known. Units may start and stop anew within {WINDOW_H} hours of the hour. A start "
        "is spread over its whole step, so a part of a step may not pay for it. Activation is left "
        "out."
    )
    if case.is_nonlinear:
        yield "Heads are taken as they would be if nothing ran."
