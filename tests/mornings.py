"""A morning to work out by hand: one plant, whose water is worth 40, at a price of 50."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import hydrobid
from tests.builders import DAY, ZONE, one_plant

NEXT_DAY = "2026-06-11"
FULL_DAY_MM3 = 24 * 25 * 0.0036  # that the unit takes at 90 MW


def hours(start, count, zone=ZONE, freq="h"):
    return pd.date_range(start, periods=count, freq=freq, tz=zone, name="time")


def write_prices(days=14, zone=ZONE):
    """From 29 May on. With 13 days they end with `DAY`."""
    pd.DataFrame({"NO2": 50.0, "NO3": 9.0}, hours("2026-05-29", 24 * days, zone)).to_csv(
        "prices.csv"
    )


def write_morning(topology=None, **keys):
    """In the working folder. A key that is None is left out."""
    Path("river.yaml").write_text(yaml.safe_dump(topology or one_plant()))
    usual = {"topology": "river.yaml", "prices": ["*.csv"], "area": "NO2", "out": "days"}
    given = usual | {"scenarios": 3, "days": 1, "workers": 1} | keys
    kept = {key: value for key, value in given.items() if value is not None}
    Path("morning.yaml").write_text(yaml.safe_dump(kept, sort_keys=False))


def run(day=DAY, topology=None, **keys):
    write_morning(topology, **keys)
    return hydrobid.morning("morning.yaml", day=day)


def start_mm3(done, reservoir="lake"):
    return done.result.summary["origin"]["day_start"]["volume_mm3"][reservoir]


def said(done, words, key="warnings"):
    """Whether the summary, as written, and the report both say it."""
    written = json.loads((done.folder / "summary.json").read_text())[key]
    report = (done.folder / "report.html").read_text(encoding="utf-8").replace("&#34;", '"')
    return any(words in text for text in written) and words in report.replace("&#39;", "'")


def snapshot():
    """Without NetCDF, whose bytes may differ for the same data."""
    return {file: file.read_bytes() for file in Path("days").rglob("*.*") if file.suffix != ".nc"}


def write_series(file, start, count, **columns):
    values = {name: np.broadcast_to(column, count) for name, column in columns.items()}
    pd.DataFrame(values, hours(start, count)).to_csv(file)


def write_trades(*rows, file="trades.csv"):
    """Each row is (time, minutes, MW, price, market), and perhaps its group."""
    columns = ["time", "minutes", "volume_mw", "price", "market", "group"]
    columns = columns[: len(rows[0]) if rows else -1]
    pd.DataFrame(rows, columns=columns).to_csv(file, index=False)


def day_ahead(volumes_mw, day=DAY):
    """The rows of a day's hours, at the price of 50."""
    pairs = zip(hours(day, 24), np.broadcast_to(volumes_mw, 24), strict=True)
    return [(time, 60, mw, 50, "day-ahead") for time, mw in pairs]


def write_outages(*rows):
    Path("outages.csv").write_text("\n".join(["asset,from,to,max_mw", *rows]) + "\n")


def replan(clock, topology=None, day=DAY, **keys):
    """The first day's plan."""
    write_morning(topology, **keys)
    return next(iter(hydrobid.replan("morning.yaml", at=f"{day} {clock}").values()))


def plan_mw(day=DAY):
    """plan.csv, by time and plant."""
    rows = pd.read_csv(f"days/{day}/plan.csv")
    return rows.pivot(index="time", columns="plant", values="power_mw")


def told(done, words, key="warnings"):
    return any(words in text for text in done.summary[key])
