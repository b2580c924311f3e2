"""A bid's report.html."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hydrobid.case.case import Case
from hydrobid.planning.bidding import Bid
from hydrobid.report.chart_data import chart_data
from hydrobid.report.day_before import DayBefore, day_before_data
from hydrobid.report.explanation import binding_limits
from hydrobid.report.rendering import rendered
from hydrobid.report.river import drawing
from hydrobid.summary import BOUNDS


def report_html(bid: Bid, summary: Mapping[str, Any], before: DayBefore | None = None) -> str:
    return rendered(
        "report.html.j2",
        summary=summary,
        bound_meaning=BOUNDS[summary["bound_kind"]],
        river=drawing(bid.case.topology),
        grid_range_mw=bid.case.topology.grid.range_mw,
        limits=binding_limits(bid),
        reserve_sales=_reserve_sales(bid.case),
        before=before and before.summary,
        data=chart_data(bid) | {"before": before and day_before_data(before, bid)},
    )


def _reserve_sales(case: Case) -> dict[str, list[float]]:
    firsts = sorted(set(case.trading_starts(1).values()))
    rows = {
        t: [float(requirement.sold_mw[t]) for requirement in case.reserves.values()] for t in firsts
    }
    return {case.horizon.label(t, case.zone): row for t, row in rows.items() if any(row)}
