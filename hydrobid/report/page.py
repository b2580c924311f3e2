"""report.html: one file that holds its data, its style and plotly.js."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from hydrobid.bidding import Bid
from hydrobid.report.chart_data import chart_data
from hydrobid.report.explanation import binding_limits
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
    folder = Path(__file__).parent
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["money"] = lambda amount: f"{round(amount):,}".replace("-", "\u2212")
    plotly_js = resources.files("plotly").joinpath("package_data/plotly.min.js")
    return environment.get_template("report.html.j2").render(
        summary=summary,
        term_names=TERM_NAMES,
        river=drawing(bid.case.topology),
        grid_range_mw=bid.case.topology.grid.range_mw,
        limits=binding_limits(bid),
        data=chart_data(bid),
        style=(folder / "report.css").read_text(encoding="utf-8"),
        charts_js=(folder / "charts.js").read_text(encoding="utf-8"),
        plotly_js=plotly_js.read_text(encoding="utf-8"),
    )
