"""How much longer a morning takes with reserves, blocks or computed water values.

python -m benchmarks.morning_options two-reservoir PRICES... --with holding selling
python -m benchmarks.morning_options battery PRICES... --with blocks
python -m benchmarks.morning_options two-reservoir PRICES... --with cuts --discharge NVE_DISCHARGE

The cuts are computed for each morning, and that is timed too. Their inflow is the table's first
gauge, scaled to each reservoir's mean.
"""

from __future__ import annotations

import argparse
import json
import shutil
from pathlib import Path

import pandas as pd
import yaml

import hydrobid
from benchmarks.measure import OUT, hydrobid_command
from benchmarks.mornings import MORNINGS, topology_file
from benchmarks.reserves import PRODUCTS, with_reserves

FOLDER = OUT / "morning-options"
RESERVES = {
    "holding": dict.fromkeys(PRODUCTS, 5),
    "selling": {f"reserve_price:{p}": price for p, price in zip(PRODUCTS, (25, 8, 8), strict=True)},
}


def computed_cuts(topology: Path, given: argparse.Namespace, area: str, day: str) -> Path:
    gauge = pd.read_csv(given.discharge, index_col=0).iloc[:, 0].dropna().rename_axis("time")
    lakes = hydrobid.read_topology(topology).reservoirs
    flows = {
        f"inflow:{name}": lake.inflow_m3s * gauge / gauge.mean() for name, lake in lakes.items()
    }
    pd.DataFrame(flows).round(3).to_csv(FOLDER / "inflow.csv")
    out = FOLDER / "values"
    shutil.rmtree(out, ignore_errors=True)
    words = ["--area", area, "--day", day, "--inflows", FOLDER / "inflow.csv", "--gap", given.gap]
    seconds, peak_mb = hydrobid_command(
        "water-values", topology, *given.prices, *words, "--out", out
    )
    gap = json.loads((out / "summary.json").read_text())["gap"]
    print(f"water values: a gap of {gap:.2%} in {seconds:.0f} s and {peak_mb:.0f} MB", flush=True)
    return out


def write_reserves(columns: dict[str, float], day: str, folder: Path) -> str:
    times = pd.date_range(day, periods=25, freq="h", tz="Europe/Oslo", name="time")
    pd.DataFrame(columns, times).to_csv(folder / "held.csv")
    return "held.csv"


def keys_for(option: str, given: argparse.Namespace, area: str, day: str) -> dict[str, str]:
    topology = given.topology
    keys = {"area": area, "out": "days"}
    if option in RESERVES:
        topology = with_reserves(topology, FOLDER)
        keys["obligations"] = write_reserves(RESERVES[option], day, FOLDER)
    elif option == "blocks":
        keys["orders"] = "blocks"
    elif option == "cuts":
        keys["water_values"] = str(computed_cuts(topology, given, area, day))
    return keys | {"topology": str(topology)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("topology", type=topology_file, help="an example's name, or a file")
    parser.add_argument("prices", nargs="+", type=Path)
    choices = [*RESERVES, "blocks", "cuts"]
    parser.add_argument("--with", dest="options", nargs="+", choices=choices, required=True)
    parser.add_argument("--discharge", type=Path)
    parser.add_argument("--gap", type=float, default=0.01, help="of the water values")
    parser.add_argument("--first", type=int, default=8, metavar="N", help="run so many mornings")
    given = parser.parse_args()
    FOLDER.mkdir(parents=True, exist_ok=True)
    prices, rows = {"prices": [str(path.resolve()) for path in given.prices]}, []
    for area, day in MORNINGS[: given.first]:
        rows.append({})
        for option in [*given.options, "plain"]:
            file = FOLDER / "morning.yaml"
            file.write_text(yaml.safe_dump(prices | keys_for(option, given, area, day)))
            shutil.rmtree(FOLDER / "days", ignore_errors=True)
            rows[-1][option] = round(hydrobid_command("morning", file, "--day", day)[0], 1)
        print(area, day, rows[-1], flush=True)
    table = pd.DataFrame(rows)
    print(table.div(table["plain"], axis=0).agg(["median", "max"]).round(2))


if __name__ == "__main__":
    main()
