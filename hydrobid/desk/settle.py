"""The settlement of past days, from a morning file's trades, meters and prices."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.arrays import Floats
from hydrobid.desk.days import Days
from hydrobid.desk.inputs import Inputs, read_inputs
from hydrobid.desk.morning_file import MorningFile
from hydrobid.desk.running_days import RunningDays
from hydrobid.downloads.period_tables import read_balancing, read_meters
from hydrobid.engine.budget import Budget
from hydrobid.errors import Remarks, warnings_into
from hydrobid.files.atomic import check_writable
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.text import FilePath
from hydrobid.formats.bid_folder import read_results
from hydrobid.formats.folder import write_folder
from hydrobid.formats.offers import Settlement
from hydrobid.horizon import Horizon
from hydrobid.market.rules import Market
from hydrobid.options import REPLAN_LIMIT_S
from hydrobid.planning.settlement.difference import difference
from hydrobid.planning.settlement.items import PastDay
from hydrobid.report.settlement import settlement_html
from hydrobid.summary import summary_of

OF_THE_FUTURE = {"state": None, "inflow": (), "wind": None, "sold": None}  # keys, and no value


@sparing_inputs()
def run_settlement(
    file: MorningFile, market: Market, first: date, last: date, out: FilePath
) -> Settlement:
    check_writable(out)
    file = replace(file, settings=file.settings.model_copy(update=OF_THE_FUTURE))
    remarks, days, rows, differences = Remarks(), Days(file.out), [], dict[str, Any]()
    incomplete = dict[str, list[str]]()  # by item, the days
    by_day = any("{day}" in name for name in (*file.settings.prices, *file.settings.obligations))
    with warnings_into(remarks):
        inputs = _inputs(file, market, first, last, remarks)
        topology, currency = inputs.situation.topology, inputs.situation.market.currency
        assert topology is not None
        metered = read_meters(file.fact_files("metered", first), topology.traders, inputs.calendar)
        paths = file.fact_files("balancing_prices", first)
        balancing = read_balancing(paths, inputs.calendar, currency, ["imbalance"])
        for day in (first + timedelta(i) for i in range((last - first).days + 1)):
            inputs = _inputs(file, market, day, day, remarks) if by_day and day > first else inputs
            running = RunningDays(days, inputs, remarks)
            (sold,) = running.with_accepted([running.sold_day(day)], "replan")
            situation = replace(running.situation_of([sold]), day=day)
            position = sold.sales(situation, remarks).position
            reserves = {**situation.reserves, **sold.reserves(situation, Remarks())}
            later = days.plan(day + timedelta(1), topology)
            end = sold.standing.state if sold.standing else None
            past = PastDay(
                replace(situation, position=position, reserves=reserves),
                Horizon.of_days(day, 1, 15, market.zone),
                metered,
                balancing,
                sold.standing,
                later.origin.day_start if later else end,
                remarks,
            )
            for name, item in past.items.items():
                rows.append((day.isoformat(), name, _total(item.mwh), _total(item.amount)))
                if not item.is_complete:
                    incomplete.setdefault(name, []).append(day.isoformat())
            if sold.bid and sold.bid.origin and sold.standing:
                schedule = read_results(days.folder(day))[2]
                differences[day.isoformat()] = difference(
                    past, schedule, sold.bid.origin, sold.tree
                )
    items = pd.DataFrame(rows, columns=["day", "item", "mwh", "amount"]).round(
        {"mwh": 4, "amount": 2}
    )
    if len(differences) < items["day"].nunique():
        remarks.note("Only a day with both a bid and a plan is compared with what was expected.")
    figures = {
        "name": topology.name,
        "from": first.isoformat(),
        "to": last.isoformat(),
        "currency": currency,
        "total": round(float(items["amount"].sum()), 2),
        "incomplete": incomplete,
        "differences": differences,
    }
    summary = summary_of(figures, remarks.warnings, remarks.notes)
    report = settlement_html(summary, items)
    write_folder(
        out, {"settlement.csv": items, "settlement.json": summary, "settlement.html": report}
    )
    return Settlement(summary, items)


def _inputs(file: MorningFile, market: Market, first: date, last: date, remarks: Remarks) -> Inputs:
    """As a replan on the first day would read them."""
    running = replace(file, takes_earlier_files=True)
    fetching = Budget.of(REPLAN_LIMIT_S)
    return read_inputs(running, market, first + timedelta(1), fetching, remarks, last_priced=last)


def _total(values: Floats | None) -> float:
    """Of what is known. It is NaN, and not zero, if nothing is."""
    return np.nan if values is None or np.isnan(values).all() else float(np.nansum(values)) + 0.0
