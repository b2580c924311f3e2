"""Time `hydrobid morning` on real days, alone or in turns with another installation.

python -m benchmarks.mornings PRICES... --topology pumped-storage --first 8
python -m benchmarks.mornings PRICES... --baseline OTHER_VENV/bin/hydrobid

PRICES hold the Nordic areas' prices from September 2025 to March 2026. Each morning's row is
written as it ends, and benchmarks.morning_money then compares what the bids earn.
"""

from __future__ import annotations

import argparse
import json
import shutil
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import yaml

import hydrobid
from benchmarks.measure import OUT, ROOT, hardware, hydrobid_command

FOLDER = OUT / "mornings"
OBLIGATIONS = {  # MW, and the hours of the day
    "fcr-n": (6, range(24)),
    "afrr-up": (10, [*range(6, 10), *range(16, 20)]),
    "mfrr-up": (30, range(6, 22)),
}

# Ordered so that any first few cover several areas and months.
MORNINGS = [
    ("DK1", "2025-10-05"),  # negative prices
    ("SE1", "2025-11-29"),  # nearly all day
    ("NO4", "2025-10-16"),  # flat
    ("SE4", "2025-10-14"),  # spikes
    ("NO5", "2025-12-17"),
    ("SE2", "2025-11-25"),
    ("NO3", "2026-02-18"),
    ("DK2", "2026-03-22"),
    ("NO1", "2026-01-08"),
    ("SE3", "2025-12-24"),
    ("NO2", "2026-03-11"),
    ("DK2", "2025-12-09"),
    ("NO5", "2026-02-24"),
    ("SE4", "2026-01-29"),
    ("NO4", "2026-03-18"),
    ("SE2", "2025-12-30"),
    # The search was tuned on these, and on none above.
    ("NO2", "2025-11-12"),
    ("DK1", "2026-01-21"),
    ("SE3", "2025-10-26"),  # the clocks go back
    ("NO1", "2026-03-29"),  # and forward
    ("NO3", "2025-10-21"),
    ("SE4", "2025-10-19"),
    ("DK1", "2026-02-11"),
    ("SE1", "2026-01-14"),
    ("NO2", "2026-01-14"),
    ("SE1", "2026-02-04"),
    ("SE2", "2025-11-20"),
]


def topology_file(name: str) -> Path:
    """An example's name, or a file."""
    return Path(name).resolve() if Path(name).is_file() else ROOT / f"topologies/{name}.yaml"


def folder_of(topology: Path, area: str, day: str, side: str) -> Path:
    return FOLDER / topology.stem / f"{area}-{day}" / side


def write_obligations(topology: Path, day: str, folder: Path) -> dict:
    """What a desk might have sold of the reserves that the topology has, as a morning's key."""
    times = pd.date_range(day, periods=48, freq="h", name="time")
    held = {
        name: mw * times.hour.isin(hours)
        for name, (mw, hours) in OBLIGATIONS.items()
        if name in hydrobid.read_topology(topology).reserves
    }
    if not held:
        return {}
    table = pd.DataFrame(held, times.tz_localize("Europe/Oslo", True, "NaT"))
    table[table.index.notna()].asfreq("h", method="ffill").to_csv(folder / "obligations.csv")
    return {"obligations": "obligations.csv"}


def morning(settings: dict, day: str, folder: Path, program: Path | None) -> dict:
    folder.mkdir(parents=True, exist_ok=True)
    settings = settings | write_obligations(Path(settings["topology"]), day, folder)
    (file := folder / "morning.yaml").write_text(yaml.safe_dump(settings | {"out": "days"}))
    seconds, peak_mb = hydrobid_command("morning", file, "--day", day, program=program)
    summary = json.loads((folder / "days" / day / "summary.json").read_text())
    solved = {key: summary[key] for key in ("gap", "gap_money", "scenarios", "oversold_mwh")}
    solved["converged"] = float(not summary["head"] or summary["head"]["converged"])
    return {"seconds": seconds, "peak_mb": peak_mb} | solved


def measured(position: int, given: argparse.Namespace) -> dict:
    area, day = MORNINGS[position]
    prices = [str(path.resolve()) for path in given.prices]
    settings = {"topology": str(given.topology), "prices": prices, "area": area} | given.keys
    sides = [("ours", None), *([("baseline", given.baseline)] if given.baseline else [])]
    row = {"area": area, "day": day}
    for side, program in sides[:: -1 if position % 2 else 1]:  # so that neither is always first
        shutil.rmtree(folder := folder_of(given.topology, area, day, side), ignore_errors=True)
        keys = settings | (given.baseline_keys if program else {})
        figures = morning(keys, day, folder, program)
        if position < given.next_days:
            after = str(date.fromisoformat(day) + timedelta(1))
            figures["next_day_s"] = morning(keys, after, folder, program)["seconds"]
        row |= {key if program is None else f"{side}_{key}": v for key, v in figures.items()}
    return row


def overview(table: pd.DataFrame) -> str:
    lines = [
        table.describe(percentiles=[0.5]).loc[["count", "min", "50%", "max"]].round(5).to_string()
    ]
    for key in ("seconds", "next_day_s"):
        if f"baseline_{key}" in table:
            ratio = (table[key] / table[f"baseline_{key}"]).dropna()
            lines.append(
                f"{key} / baseline's: median {ratio.median():.2f}, worst {ratio.max():.2f}"
            )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("prices", nargs="+", type=Path)
    parser.add_argument("--baseline", type=Path, help="another installation's hydrobid command")
    parser.add_argument("--topology", type=topology_file, default="two-reservoir")
    parser.add_argument("--keys", type=yaml.safe_load, default={}, help="more of the morning file")
    parser.add_argument("--baseline-keys", type=yaml.safe_load, default={}, help="for that alone")
    for flag, default, meaning in (
        ("--first", len(MORNINGS), "run so many mornings"),
        ("--skip", 0, "after so many, which are left out"),
        ("--next-days", 0, "so many with the morning after, which dispatches this one"),
    ):
        parser.add_argument(flag, type=int, default=default, metavar="N", help=meaning)
    given, rows = parser.parse_args(), []
    for position in range(len(MORNINGS))[given.skip :][: given.first]:
        rows.append(measured(position, given))
        pd.DataFrame(rows).to_csv(FOLDER / f"{given.topology.stem}.csv", index=False)
    print(hardware(), overview(pd.DataFrame(rows)), sep="\n")


if __name__ == "__main__":
    main()
