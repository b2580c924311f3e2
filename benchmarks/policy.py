"""The trials behind hydrobid/case/policy.py: real mornings with each rule, and against it.

python -m benchmarks.policy PRICES... --only method stretches --first 3
"""

from __future__ import annotations

import argparse
import shutil
import time
from contextlib import nullcontext
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import yaml

import hydrobid
from benchmarks.measure import OUT, hardware
from benchmarks.morning_options import RESERVES, write_reserves
from benchmarks.mornings import MORNINGS, topology_file
from benchmarks.reserves import with_reserves
from hydrobid.case.policy import Policy

FOLDER = OUT / "policy"


@dataclass(frozen=True)
class Trial:
    rule: str
    against: object  # what the rule gives in the run against it
    topology: str
    keys: dict = field(default_factory=dict)
    reserves: str | None = None
    dispatches: bool = False


SMALL = {"scenarios": 4, "days": 1}
TRIALS = {
    "method": Trial("prefers_extensive_form", False, "battery", SMALL),
    "method, larger": Trial("prefers_extensive_form", True, "two-reservoir", {"scenarios": 25}),
    "processes": Trial("useful_processes", 2, "two-reservoir", SMALL | {"workers": None}),
    "hand-over": Trial("hands_over_early", lambda _: False, "two-reservoir", SMALL),
    "heads": Trial("relinearises_for_small_gains", True, "pumped-storage", {"scenarios": 25}),
    "stretches": Trial("rounds_by_stretches", False, "two-reservoir", {"scenarios": 25}, "holding"),
    "large river": Trial("_is_large_river", False, "skelleftealven", {"scenarios": 12}),
    "block schedules": Trial("block_schedules", 100, "two-reservoir-head", {"orders": "blocks"}),
    "reserve sale": Trial(
        "chooses_sale_exactly", True, "two-reservoir", {"scenarios": 12}, "selling"
    ),
    "scenarios": Trial("fan_scenarios", lambda *_: None, "skelleftealven"),
    "scenarios, small": Trial("fan_scenarios", lambda *_: 40, "two-reservoir"),
    "steps": Trial("first_steps", 3, "skelleftealven"),
    "roundings": Trial("pumps_briefly", False, "skelleftealven"),
    "order": Trial("settles_dear_days_first", False, "skelleftealven"),
    "extremes": Trial("rounds_every_extreme_point", True, "skelleftealven"),
    "corrections": Trial("corrects_at_the_same_volumes", False, "pumped-storage"),
    "delivery": Trial(
        "delivers_period_by_period", False, "two-reservoir-head", {"orders": "blocks"}
    ),
    "dispatch": Trial("branches_on_a_plan", True, "two-reservoir", SMALL, dispatches=True),
}


def measured(trial: Trial, prices: list[str], area: str, day: date, is_against: bool) -> dict:
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    topology, file = topology_file(trial.topology), FOLDER / "morning.yaml"
    keys = {"prices": prices, "area": area, "out": "days", "workers": 1, "time_limit_s": 120}
    if trial.reserves:
        topology = with_reserves(topology, FOLDER)
        keys["obligations"] = write_reserves(RESERVES[trial.reserves], str(day), FOLDER)
    file.write_text(yaml.safe_dump(keys | trial.keys | {"topology": str(topology)}))
    if trial.dispatches:
        hydrobid.morning(file, day=day - timedelta(1))
    against = staticmethod(trial.against) if callable(trial.against) else trial.against
    with patch.object(Policy, trial.rule, against) if is_against else nullcontext():
        started_s = time.perf_counter()
        done = hydrobid.morning(file, day=day)
    money = done.dispatch.summary["earned"] if trial.dispatches else done.result.profit
    return {"seconds": time.perf_counter() - started_s, "money": money}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("prices", nargs="+", type=lambda name: str(Path(name).resolve()))
    parser.add_argument("--only", nargs="+", choices=TRIALS, default=list(TRIALS))
    parser.add_argument("--first", type=int, default=3, metavar="N", help="run so many mornings")
    given, rows = parser.parse_args(), []
    measured(TRIALS["method"], given.prices, "NO2", date(2025, 11, 12), False)  # pays the imports
    for name in given.only:
        for area, day in MORNINGS[: given.first]:
            case = TRIALS[name], given.prices, area, date.fromisoformat(day)
            kept, broken = measured(*case, False), measured(*case, True)
            slower, gained = broken["seconds"] / kept["seconds"], broken["money"] - kept["money"]
            rows.append({"trial": name, "times as long": slower, "gained": gained})
            print(rows[-1], flush=True)
    table = pd.DataFrame(rows).groupby("trial", sort=False).agg(["min", "median", "max"])
    print(hardware(), "Against the rule:", table.round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main()
