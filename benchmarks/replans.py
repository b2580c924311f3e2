"""Time a real day at the desk: the first plan, a trip, a run with no news, and the offers.

python -m benchmarks.replans PRICES... --topology two-reservoir --first 8

With --baseline, both installations also dispatch the bid, for their time, starts and money.
"""

from __future__ import annotations

import argparse
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import hydrobid
from benchmarks.measure import OUT, hardware, hydrobid_command
from benchmarks.mornings import MORNINGS, topology_file, write_obligations

FOLDER = OUT / "replans"
TRIP_AT, SHORT_STRETCH_H = "09:00", 1


def quality(folder: Path) -> dict:
    summary = json.loads((folder / "dispatch.json").read_text())
    on = pd.read_csv(folder / "schedule.csv").filter(regex="^on:").to_numpy()
    lengths_h = [np.diff(np.flatnonzero(np.diff(unit))) * 24 / len(on) for unit in on.T]
    return {
        "earned": summary["earned"],
        "starts": summary["starts"],
        "short_stretches": sum(int((hours < SHORT_STRETCH_H).sum()) for hours in lengths_h),
        "imbalance_mwh": summary["imbalance_mwh"],
        "reserve_missing_mwh": summary.get("reserve_missing_mwh", 0),
    }


def trip(folder: Path, day: str) -> dict:
    """The unit that runs most goes out, and each store is measured 1 % below its plan."""
    rows = pd.read_csv(folder / "schedule.csv", index_col="time")
    unit = rows.filter(regex="^power_mw:").sum().idxmax().partition(":")[2]
    (FOLDER / "outages.csv").write_text(f"asset,from,to\n{unit},{day} {TRIP_AT},\n")
    before = rows[rows.index < f"{day}T{TRIP_AT}"].filter(regex="^volume_mm3:").iloc[-1]
    volumes = {name.partition(":")[2]: 0.99 * float(mm3) for name, mm3 in before.items()}
    return {"outages": "outages.csv", "state": {"time": f"{day} {TRIP_AT}", "volume_mm3": volumes}}


def measured(area: str, day: str, given: argparse.Namespace) -> dict:
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    prices, file = [str(path.resolve()) for path in given.prices], FOLDER / "morning.yaml"
    settings = {"topology": str(given.topology), "prices": prices, "area": area, "out": "days"}
    settings |= write_obligations(given.topology, day, FOLDER)
    file.write_text(yaml.safe_dump(settings | given.keys))
    folder, row = hydrobid.morning(file, day=day).folder, {"area": area, "day": day}

    def replan_s(clock: str) -> float:
        return hydrobid_command("replan", file, "--at", f"{day} {clock}", "-q")[0]

    for side, program in (
        {"ours": None, "baseline": given.baseline}.items() if given.baseline else ()
    ):
        words = "dispatch", folder, *prices, "--area", area, "--out", FOLDER / side, "-q"
        figures = {"dispatch_s": hydrobid_command(*words, program=program)[0]}
        row |= {f"{side}_{k}": v for k, v in (figures | quality(FOLDER / side)).items()}
    file.write_text(yaml.safe_dump(settings))
    row |= {"first_s": replan_s("00:00")} | quality(folder)
    file.write_text(yaml.safe_dump(settings | trip(folder, day)))
    row |= {"trip_s": replan_s(TRIP_AT), "no_news_s": replan_s("09:15")}
    words = "offer", file, "--at", f"{day} 09:15", "--to", "continuous", "--out", FOLDER / "offers"
    row["offer_s"] = hydrobid_command(*words, "-q")[0]
    return row | {"offer_over_trip": row["offer_s"] / row["trip_s"]}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("prices", nargs="+", type=Path)
    parser.add_argument("--baseline", type=Path, help="another installation's hydrobid command")
    parser.add_argument("--topology", type=topology_file, default="two-reservoir")
    parser.add_argument("--keys", type=yaml.safe_load, default={}, help="more, for the bid alone")
    parser.add_argument("--first", type=int, default=8, metavar="N", help="run so many days")
    given = parser.parse_args()
    table = pd.DataFrame([measured(area, day, given) for area, day in MORNINGS[: given.first]])
    overview = table.describe(percentiles=[0.5]).loc[["50%", "max"]]
    print(hardware(), table.round(2).to_string(), overview.round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main()
