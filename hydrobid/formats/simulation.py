"""The folder of a market simulation."""

from __future__ import annotations

from hydrobid.files.text import FilePath
from hydrobid.formats.folder import write_folder
from hydrobid.report.retrofit import simulation_html
from hydrobid.studies.retrofit.results import Simulated


def write_simulated(done: Simulated, out: FilePath) -> None:
    summary = done.summary
    title = f"{summary['generator']} in the market, {summary['from']} to {summary['to']}"
    remark = (
        "A design is the battery's share of the farm's power, times its hours. A price-taker knows "
        "the prices that the market had without the retrofit, and may sell all it likes at them."
    )
    tables = {
        "table.csv": done.table.rename_axis("figure").reset_index(),
        "hours.csv": done.hours,
        "offers.csv": done.offers,
    }
    report = simulation_html(title, remark, done.table, done.hours)
    files = {name: table.round(4) for name, table in tables.items()}
    write_folder(out, files | {"summary.json": summary, "report.html": report})
