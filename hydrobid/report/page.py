"""A bid's report.html."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hydrobid.planning.bidding import Bid
from hydrobid.report.chart_data import chart_data
from hydrobid.report.explanation import binding_limits
from hydrobid.report.rendering import FOLDER, rendered
from hydrobid.report.river import drawing

TERM_NAMES = {
    "revenue": "Sales less purchases",
    "intraday_revenue": "Intraday sales less purchases",
    "start_cost": "Starts",
    "stop_cost": "Stops",
    "penalty": "Penalties for soft limits",
    "operating_cost": "Operating costs",
    "imbalance": "Imbalance",
    "water_value_change": "Change in the value of the water",
    "energy_value_change": "Change in the value of stored energy",
}


def report_html(bid: Bid, summary: Mapping[str, Any]) -> str:
    return rendered(
        "report.html.j2",
        summary=summary,
        term_names=TERM_NAMES,
        river=drawing(bid.case.topology),
        grid_range_mw=bid.case.topology.grid.range_mw,
        limits=binding_limits(bid),
        data=chart_data(bid),
        charts_js=(FOLDER / "charts.js").read_text(encoding="utf-8"),
    )
