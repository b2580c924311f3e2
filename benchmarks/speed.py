"""Time the whole command against the extensive form, and draw time against scenarios.

python -m benchmarks.speed                      every case, on synthetic fans
python -m benchmarks.speed --only 50 hedging    some of them
python -m benchmarks.speed 50=my.csv other.csv  your tree in a case's place, and as a new case
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

import hydrobid
from benchmarks.measure import OUT, ROOT, Run, bid, hardware, hydrobid_command
from benchmarks.synthetic import fan, wind_battery_fan, write_wind_inputs

TWO_RESERVOIRS = ROOT / "topologies/two-reservoir.yaml"


@dataclass(frozen=True)
class Case:
    tree: Callable[[], hydrobid.ScenarioTree] | Path
    topology: Path = TWO_RESERVOIRS
    has_baseline: bool = False
    flags: tuple[str, ...] = ()
    repeats: int = 1


def wind_battery() -> hydrobid.ScenarioTree:
    write_wind_inputs(OUT, "2026-04-15")
    return wind_battery_fan(OUT, "2026-04-15", prices=10, winds=20)


CASES = {
    "25": Case(lambda: fan(25), has_baseline=True),
    "50": Case(lambda: fan(50), has_baseline=True),
    "50-head": Case(lambda: fan(50), ROOT / "topologies/two-reservoir-head.yaml", repeats=3),
    "100": Case(lambda: fan(100), has_baseline=True),
    "1000": Case(lambda: fan(1000)),
    "3000": Case(lambda: fan(60, 50)),
    "quarter-hours": Case(lambda: fan(100, minutes=15)),
    "skelleftealven": Case(
        lambda: fan(50, reservoir="Rengard", mean_price=25, mean_inflow_m3s=22),
        ROOT / "topologies/skelleftealven.yaml",
    ),
    "wind-battery": Case(
        wind_battery,
        ROOT / "topologies/wind-battery.yaml",
        True,
        ("--market", "nyiso", "--price-points", "jenks"),
    ),
    "hedging": Case(lambda: fan(25)),
}


def tree_file(name: str, case: Case) -> Path:
    if isinstance(case.tree, Path):
        return case.tree
    hydrobid.write_tree(case.tree(), OUT / f"{name}.csv")
    return OUT / f"{name}.csv"


def row(name: str, run: Run) -> dict[str, object]:
    print(f"{name}: {run.seconds:.1f} s, {run.peak_mb:.0f} MB", flush=True)
    return {
        "case": name,
        "scenarios": run.summary["scenarios"],
        "seconds": run.seconds,
        "peak_mb": run.peak_mb,
        "gap_percent": 100 * run.summary["gap"],
    }


def measured(name: str, case: Case, baseline_limit_s: float) -> list[dict[str, object]]:
    inputs = case.topology, tree_file(name, case)
    if name == "hedging":
        one, two = (
            bid(*inputs, OUT / f"hedging-{ranks}", "--method", "hedging", ranks=ranks)
            for ranks in (1, 2)
        )
        speed_up = {"times_faster": one.seconds / two.seconds}
        return [row("hedging, 1 rank", one), row("hedging, 2 ranks", two) | speed_up]
    # A short run is at the mercy of the machine's other load, so the median of three counts.
    runs = [
        bid(*inputs, OUT / name, *case.flags)
        for _ in range(3 if case.has_baseline else case.repeats)
    ]
    ours = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
    result = row(name, ours)
    if case.has_baseline:
        flags = *case.flags, "--method", "extensive", "--time-limit", baseline_limit_s
        baseline = bid(*inputs, OUT / f"{name}-extensive", *flags).summary
        result["baseline_s"] = baseline["solver_seconds"]
        result["baseline_status"] = baseline["status"]
        result["times_faster"] = baseline["solver_seconds"] / ours.seconds
    return [result]


def small_commands() -> str:
    """The median of five runs each."""
    rng = np.random.default_rng(0)
    times = pd.date_range("2026-06-10", periods=96, freq="15min", name="time")
    prices = np.sort(rng.choice(np.arange(-5000, 40_000), 5000, replace=False)) / 10
    volumes = rng.exponential(0.05, (96, 5000)).cumsum(axis=1).round(1)
    pd.DataFrame(volumes, times, prices).to_csv(OUT / "wide.csv")
    commands = {
        "--help": ["--help"],
        "reduce, 96 by 5000": ["reduce", OUT / "wide.csv", "--out", OUT / "narrow.csv"],
    }
    return "\n".join(
        f"{name}: {np.median([hydrobid_command(*words)[0] for _ in range(5)]):.2f} s"
        for name, words in commands.items()
    )


def draw(table: pd.DataFrame, path: Path) -> None:
    from matplotlib.figure import Figure

    fans = table[table["case"].str.isdigit()]
    figure = Figure(figsize=(6.5, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.loglog(fans["scenarios"], fans["seconds"], "o-", label="hydrobid bid, whole command")
    if "baseline_s" in fans:
        axes.loglog(
            fans["scenarios"], fans["baseline_s"], "s-", label="extensive form, HiGHS alone"
        )
        for stopped in fans[fans["baseline_status"] == "time_limit"].itertuples():
            axes.annotate("  stopped unfinished", (stopped.scenarios, stopped.baseline_s))
    axes.set(xlabel="Scenarios", ylabel="Seconds to a gap of 0.05 %")
    axes.set_xticks(fans["scenarios"], fans["scenarios"].astype(str))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("trees", nargs="*", metavar="[CASE=]TREE")
    parser.add_argument("--topology", type=Path, default=TWO_RESERVOIRS, help="for new cases")
    parser.add_argument("--only", nargs="+", choices=CASES, metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--baseline-limit", type=float, default=600, metavar="SECONDS")
    arguments = parser.parse_args()

    cases = {name: CASES[name] for name in arguments.only or CASES}
    for name, _, path in (given.rpartition("=") for given in arguments.trees):
        usual = CASES.get(name, Case(Path(path), arguments.topology, has_baseline=True))
        if name in cases or name not in CASES:
            cases[name or Path(path).stem] = replace(usual, tree=Path(path))
    OUT.mkdir(exist_ok=True)
    print(hardware(), small_commands(), sep="\n")
    rows = [
        r for name, case in cases.items() for r in measured(name, case, arguments.baseline_limit)
    ]
    table = pd.DataFrame(rows)
    table.to_csv(OUT / "speed.csv", index=False)
    draw(table, OUT / "speed.png")
    print(table.round(3).to_string(index=False, na_rep=""))
    if {"50", "50-head"} <= cases.keys():
        seconds = table.set_index("case")["seconds"]
        print(f"50 scenarios, with head against without: {seconds['50-head'] / seconds['50']:.1f}")
    if "3000" in cases:
        words = "tree", "reduce", tree_file("3000", cases["3000"]), "--scenarios", 50
        seconds, _ = hydrobid_command(*words, "--out", OUT / "few.csv")
        print(f"tree reduce, 3000 to 50: {seconds:.1f} s")
    if {"100", "1000"} <= cases.keys():
        by_case = table.set_index("case")[["seconds", "peak_mb"]]
        print("1000 against 100:", (by_case.loc["1000"] / by_case.loc["100"]).round(1).to_dict())


if __name__ == "__main__":
    main()
