"""What reserves cost in time, and what they add to a year's profit.

python -m benchmarks.reserves mornings two-reservoir PRICES...
python -m benchmarks.reserves year battery PRICES... --reserve-prices FCR_PRICES

FCR_PRICES has a column of UTC times and the Swedish fcr_n, fcr_d_up and fcr_d_down. Each unit can
give 8 MW of each product, and the battery all its power.
"""

from __future__ import annotations

import argparse
import json
import shutil
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.measure import OUT, ROOT, hydrobid_command
from benchmarks.mornings import MORNINGS

PRODUCTS = "fcr-n", "fcr-d-up", "fcr-d-down"
FOLDER = OUT / "reserves"


def topologies(name: str) -> dict[str, Path]:
    plain = ROOT / f"topologies/{name}.yaml"
    data = yaml.safe_load(plain.read_text())
    providers = {unit: 8 for plant in data.get("plants", {}).values() for unit in plant["units"]}
    providers |= {cell: own["power_mw"] for cell, own in data.get("batteries", {}).items()}
    data["reserves"] = {own: {"product": own, "providers": dict(providers)} for own in PRODUCTS}
    (FOLDER / f"{name}.yaml").write_text(yaml.safe_dump(data))
    return {"energy": plain, "reserves": FOLDER / f"{name}.yaml"}


def mornings(given: argparse.Namespace) -> None:
    files, rows = topologies(given.example), []
    tables = {
        "without": {},
        "holding": dict.fromkeys(PRODUCTS, 5),
        "selling": {
            f"reserve_price:{own}": price for own, price in zip(PRODUCTS, (25, 8, 8), strict=True)
        },
    }
    for area, day in MORNINGS[: given.first]:
        rows.append({})
        for label, columns in tables.items():
            times = pd.date_range(day, periods=25, freq="h", tz="Europe/Oslo", name="time")
            pd.DataFrame(columns, times).to_csv(FOLDER / "held.csv")
            keys = {
                "prices": [str(path.resolve()) for path in given.prices],
                "area": area,
                "out": "days",
            }
            keys["topology"] = str(files["reserves" if columns else "energy"])
            keys |= {"obligations": "held.csv"} if columns else {}
            (FOLDER / "morning.yaml").write_text(yaml.safe_dump(keys))
            shutil.rmtree(FOLDER / "days", ignore_errors=True)
            rows[-1][label], _ = hydrobid_command("morning", FOLDER / "morning.yaml", "--day", day)
        print(area, day, rows[-1], flush=True)
    table = pd.DataFrame(rows)
    print(table.div(table["without"], axis=0).agg(["median", "max"]).round(2))


def year(given: argparse.Namespace) -> None:
    prices = pd.read_csv(given.reserve_prices, index_col=0).rename_axis("time")
    prices.columns = [f"reserve_price:{own.replace('_', '-')}" for own in prices]
    prices.fillna(0).to_csv(FOLDER / "prices.csv")
    for label, topology in topologies(given.example).items():
        out = FOLDER / f"{given.example}-{label}"
        words = ["--area", "SE3", "--from", "2024-01-08", "--to", "2024-12-31", "--workers", 1]
        words += ["--strategy", "deterministic", "--scenarios", 5, "--out", out]
        words += ["--series", FOLDER / "prices.csv"] * (label == "reserves")
        hydrobid_command("backtest", topology, *given.prices, *words)
        print(label, json.loads((out / "summary.json").read_text())["strategies"])
    days = [
        pd.read_csv(FOLDER / f"{given.example}-{own}/days.csv") for own in ("energy", "reserves")
    ]
    weeks = (days[1]["profit"] - days[0]["profit"]).groupby(days[0].index // 7).sum()
    print(f"more: {weeks.sum():,.0f} +/- {2.01 * weeks.std() * len(weeks) ** 0.5:,.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("job", choices=["mornings", "year"])
    parser.add_argument("example", choices=["two-reservoir", "battery"])
    parser.add_argument("prices", nargs="+", type=Path)
    parser.add_argument("--reserve-prices", type=Path)
    parser.add_argument("--first", type=int, default=8, metavar="N", help="run so many mornings")
    given = parser.parse_args()
    FOLDER.mkdir(parents=True, exist_ok=True)
    {"mornings": mornings, "year": year}[given.job](given)


if __name__ == "__main__":
    main()
