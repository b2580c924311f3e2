"""A study's report: a remark, some charts and some tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd

from hydrobid.report.rendering import rendered


def chart(title: str, traces: list[dict[str, Any]], x: str, y: str) -> dict[str, Any]:
    axes = {
        name: {"title": {"text": escape(text, quote=False)}, "automargin": True}
        for name, text in (("xaxis", x), ("yaxis", y))
    }
    return {"title": title, "data": traces, "layout": axes | {"margin": {"t": 10, "b": 40}}}


def study_page(
    title: str,
    remark: str,
    charts: list[dict[str, Any]],
    tables: Mapping[str, pd.DataFrame],
    warnings: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, str) or pd.isna(value):
            return value if isinstance(value, str) else ""
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 3) + 0.0:.4g}"

    rows = {name: [list(t.columns), *t.map(cell).to_numpy().tolist()] for name, t in tables.items()}
    return rendered(
        "study.html.j2",
        title=title,
        remark=remark,
        charts=charts,
        tables=rows,
        warnings=warnings,
        notes=notes,
    )
