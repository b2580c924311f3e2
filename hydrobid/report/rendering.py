"""A template as one HTML file, which holds its style and plotly.js."""

from __future__ import annotations

from importlib import resources
from pathlib import Path

import jinja2

FOLDER = Path(__file__).parent


def rendered(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FOLDER), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["money"] = lambda amount: f"{round(amount):,}".replace("-", "\u2212")
    plotly_js = resources.files("plotly").joinpath("package_data/plotly.min.js")
    return environment.get_template(template).render(
        style=(FOLDER / "report.css").read_text(encoding="utf-8"),
        plotly_js=plotly_js.read_text(encoding="utf-8"),
        **values,
    )
