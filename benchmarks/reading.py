"""Ten years of quarter-hours for ten areas, read by `hydrobid prices`.

python -m benchmarks.reading

The prices are synthetic. Each time stands beside that of pandas reading the same file's cells.
"""

from __future__ import annotations

import time

import numpy as np
import pandas as pd

from benchmarks.measure import OUT, hardware, hydrobid_command

AREAS = ["NO1", "NO2", "NO3", "NO4", "NO5", "SE1", "SE2", "SE3", "SE4", "DK1"]


def layouts() -> dict[str, pd.DataFrame]:
    times = pd.date_range("2016-01-01", "2026-01-01", freq="15min", tz="Europe/Oslo")[:-1]
    prices = np.random.default_rng(0).normal(50, 30, (len(times), len(AREAS))).round(2)
    wide, local = pd.DataFrame(prices, columns=AREAS), times.tz_localize(None)
    portal = wide.add_suffix(" Price (EUR)")
    portal.insert(0, "Delivery Start (CET)", local.strftime("%d.%m.%Y %H:%M:%S"))
    long = {
        "TimeUTC": np.repeat(times.tz_convert(None).astype(str), len(AREAS)),
        "TimeDK": np.repeat(local.astype(str), len(AREAS)),
        "PriceArea": np.tile(AREAS, len(times)),
        "DayAheadPriceEUR": prices.ravel(),
        "DayAheadPriceDKK": (7.46 * prices.ravel()).round(6),
    }
    plain = wide.assign(time=times.astype(str))
    return {"plain": plain, "Nord Pool": portal, "Energinet": pd.DataFrame(long)[::-1]}


def main() -> None:
    OUT.mkdir(exist_ok=True)
    print(hardware())
    for name, table in layouts().items():
        file = OUT / "ten-years.csv"
        table.to_csv(file, sep=";", decimal=",", index=False, lineterminator="\r\n")
        started_s = time.perf_counter()
        pd.read_csv(file, sep=";", decimal=",")
        pandas_s = time.perf_counter() - started_s
        seconds, mb = hydrobid_command("prices", file, "--area", "NO2", "--out", OUT / "NO2.csv")
        print(f"{name}: {seconds:.1f} s, {seconds / pandas_s:.1f} times pandas, {mb:.0f} MB")
        file.unlink()


if __name__ == "__main__":
    main()
