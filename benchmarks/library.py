"""A versioned set of instances, and performance profiles of methods and solvers on it.

python -m benchmarks.library make FOLDER
python -m benchmarks.library run FOLDER --method auto --method extensive --method extensive:cplex

`run` also takes any instance that you add: a folder with topology.yaml and tree.csv.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import hydrobid
from benchmarks.measure import ROOT, bid
from benchmarks.synthetic import fan

LIBRARY = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_bytes())
GAP = 0.0005
MONEY = 0.01  # by which a bound may pass an objective through rounding


def digest(folder: Path) -> str:
    """Of the data, and not of the files, whose comments and line ends may change."""
    topology = yaml.safe_load((folder / "topology.yaml").read_bytes())
    rows = (folder / "tree.csv").read_text().split()
    return hashlib.sha256(json.dumps([topology, rows]).encode()).hexdigest()[:12]


def make(library: Path) -> None:
    for name, instance in LIBRARY["instances"].items():
        (folder := library / name).mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / f"topologies/{instance['topology']}.yaml", folder / "topology.yaml")
        if "fan" in instance:
            hydrobid.write_tree(fan(**instance["fan"]), folder / "tree.csv")
        else:
            shutil.copy(ROOT / f"trees/{instance['tree']}.csv", folder / "tree.csv")
        known = {"library": LIBRARY["name"], "version": LIBRARY["version"]} | instance
        (folder / "instance.json").write_text(json.dumps(known, indent=2))
        if (found := digest(folder)) != instance["digest"]:
            print(f"{name} came out as {found}, so its best known values do not hold for it.")


def run(folder: Path, method: str, limit_s: float) -> dict[str, object]:
    file = folder / "instance.json"
    known = json.loads(file.read_text()) if file.exists() else {}
    name, _, solver = method.partition(":")
    flags = "--method", name, "--solver", solver or "highs", "--gap", GAP, "--time-limit", limit_s
    out = folder / f"out-{name}-{solver or 'highs'}"
    row: dict[str, object] = {"instance": folder.name, "method": method, "status": "no_bid"}
    try:
        done = bid(
            folder / "topology.yaml", folder / "tree.csv", out, *flags, *known.get("flags", [])
        )
    except SystemExit:
        return row
    summary = done.summary
    row |= {"seconds": done.seconds} | {key: summary[key] for key in ("status", "gap", "bound")}
    if summary["given_tree"]:  # its objective is that of a smaller tree
        return row
    if known.get("digest") == digest(folder):
        row["short_of_best"] = known["best"] - summary["objective"]
        is_too_high = summary["objective"] > known["bound"] + MONEY
        if is_too_high or (summary["bound"] or np.inf) < known["best"] - MONEY:
            row["status"] = "contradicts_the_library"
    return row | {"objective": summary["objective"]}


def ratios(table: pd.DataFrame) -> pd.DataFrame:
    """By instance and method, its time over the fastest's. It is infinite without a proof."""
    proven = table.assign(seconds=table["seconds"].where(table["status"] == "optimal"))
    seconds = proven.pivot(index="instance", columns="method", values="seconds")
    return seconds.div(seconds.min(axis=1), axis=0).fillna(np.inf)


def draw(by_instance: pd.DataFrame, path: Path) -> None:
    """Dolan and Moré's performance profiles."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.5, 3.4), layout="constrained")
    axes = figure.subplots()
    finite = by_instance.to_numpy()[np.isfinite(by_instance)]
    steps = np.unique([1, *finite, 2 * finite.max(initial=1)])
    for method, own in by_instance.items():
        axes.step(steps, [(own <= step).mean() for step in steps], where="post", label=method)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(
        xlabel="Time over the fastest method's", ylabel="Share of instances proven", ylim=(0, 1.03)
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("job", choices=["make", "run"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--method", action="append", metavar="METHOD[:SOLVER]")
    parser.add_argument("--only", nargs="+", metavar="INSTANCE")
    parser.add_argument("--time-limit", type=float, default=60)
    given = parser.parse_args()
    if given.job == "make":
        return make(given.folder)
    folders = sorted(file.parent for file in given.folder.glob("*/tree.csv"))
    if not (folders := [f for f in folders if not given.only or f.name in given.only]):
        parser.error(f"{given.folder} has no such instance. Run make first.")
    rows = []
    for folder in folders:
        for method in given.method or ["auto", "extensive"]:
            rows.append({"seconds": np.nan} | run(folder, method, given.time_limit))
            print(*(f"{key}={value}" for key, value in rows[-1].items()), flush=True)
            pd.DataFrame(rows).to_csv(given.folder / "results.csv", index=False)
    return draw(ratios(pd.DataFrame(rows)), given.folder / "profiles.png")


if __name__ == "__main__":
    main()
