"""What reserves add to a year's profit.

python -m benchmarks.reserves battery PRICES... --reserve-prices FCR_PRICES

FCR_PRICES has a column of UTC times and the Swedish fcr_n, fcr_d_up and fcr_d_down. Each unit can
give 8 MW of each product, and the battery all its power.
"""

from __future__ import annotations

import argparse
import json
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.measure import OUT, ROOT, hydrobid_command

PRODUCTS = "fcr-n", "fcr-d-up", "fcr-d-down"
FOLDER = OUT / "reserves"


def with_reserves(plain: Path, folder: Path) -> Path:
    data = yaml.safe_load(plain.read_text())
    providers = {unit: 8 for plant in data.get("plants", {}).values() for unit in plant["units"]}
    providers |= {cell: battery["power_mw"] for cell, battery in data.get("batteries", {}).items()}
    data["reserves"] = {name: {"product": name, "providers": dict(providers)} for name in PRODUCTS}
    (folder / plain.name).write_text(yaml.safe_dump(data))
    return folder / plain.name


def year(given: argparse.Namespace) -> None:
    prices = pd.read_csv(given.reserve_prices, index_col=0).rename_axis("time")
    prices.columns = [f"reserve_price:{column.replace('_', '-')}" for column in prices]
    prices.fillna(0).to_csv(FOLDER / "prices.csv")
    plain = ROOT / f"topologies/{given.example}.yaml"
    for label, topology in (("energy", plain), ("reserves", with_reserves(plain, FOLDER))):
        out = FOLDER / f"{given.example}-{label}"
        words = ["--area", "SE3", "--from", "2024-01-08", "--to", "2024-12-31", "--workers", 1]
        words += ["--strategy", "deterministic", "--scenarios", 5, "--out", out]
        words += ["--series", FOLDER / "prices.csv"] * (label == "reserves")
        hydrobid_command("backtest", topology, *given.prices, *words)
        print(label, json.loads((out / "summary.json").read_text())["strategies"])
    days = [
        pd.read_csv(FOLDER / f"{given.example}-{label}/days.csv")
        for label in ("energy", "reserves")
    ]
    weeks = (days[1]["profit"] - days[0]["profit"]).groupby(days[0].index // 7).sum()
    print(f"more: {weeks.sum():,.0f} +/- {2.01 * weeks.std() * len(weeks) ** 0.5:,.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("example", choices=["two-reservoir", "battery"])
    parser.add_argument("prices", nargs="+", type=Path)
    parser.add_argument("--reserve-prices", type=Path, required=True)
    given = parser.parse_args()
    FOLDER.mkdir(parents=True, exist_ok=True)
    year(given)


if __name__ == "__main__":
    main()
