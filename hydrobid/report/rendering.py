"""A template as one HTML file, which holds its style and plotly.js."""

from __future__ import annotations

from functools import cache
from importlib import resources
from pathlib import Path

import jinja2

from hydrobid.assets.kinds import store_units
from hydrobid.check.verdict import SUBJECTS

FOLDER = Path(__file__).with_name("templates")
TERM_NAMES = {
    "revenue": "Sales less purchases",
    "intraday_revenue": "Intraday sales less purchases",
    "reserve_revenue": "Reserves sold with this bid",
    "start_cost": "Starts",
    "stop_cost": "Stops",
    "penalty": "Penalties for soft limits",
    "operating_cost": "Operating costs",
    "imbalance": "Imbalance",
    "tariff": "Grid tariffs",
    "premium": "Premiums",
    "extension_terms": "The extension's terms",
    "water_value_change": "Change in the value of the water",
    "energy_value_change": "Change in the value of stored energy",
}


def rendered(template: str, **values: object) -> str:
    return _environment().get_template(template).render(**values)


def typeset(unit: str) -> str:
    return unit.replace("m3", "m³")


def store_unit(key: str) -> str:
    return typeset(store_units()[key])


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FOLDER), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["money"] = lambda amount: f"{round(amount):,}".replace("-", "\u2212")
    environment.filters["store_unit"] = store_unit
    plotly_js = resources.files("plotly").joinpath("package_data/plotly.min.js")
    environment.globals.update(
        style=(FOLDER / "report.css").read_text(encoding="utf-8"),
        plotly_js=plotly_js.read_text(encoding="utf-8"),
        term_names=TERM_NAMES,
        check_subjects=SUBJECTS,
    )
    return environment
