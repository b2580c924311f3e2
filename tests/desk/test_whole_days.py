"""Random days of trades, trips, measurements and replans, checked against the files alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

from tests.builders import DAY, battery, lake, unit
from tests.mornings import NEXT_DAY, hours, replan, run, write_outages, write_trades
from tests.seeds import few_by_default

DELAY_QUARTERS, INFLOW_M3S, MM3_PER_M3S_QUARTER = 6, {"upper": 5, "pond": 8}, 0.0009
PORTFOLIO = {
    "reservoirs": {
        "upper": lake(inflow_m3s=5, water_value_per_mm3=90_000, spill_to="pond"),
        "pond": lake(inflow_m3s=8, max_volume_mm3=1, initial_volume_mm3=0.5),
    },
    "plants": {
        "top": {
            "from": "upper",
            "to": "pond",
            "delay_h": 1.5,
            "units": {"t1": unit(start_cost=300)},
        },
        "bottom": {
            "from": "pond",
            "units": {"b1": unit(start_cost=200), "b2": unit(start_cost=250)},
        },
    },
    "batteries": {
        "bess": battery(initial_energy_mwh=10, discharge_efficiency=0.9, max_cycles_per_day=1)
    },
}
FACTS = {"trades": "trades.csv", "outages": "outages.csv", "prices": "prices.csv"}
QUARTERS = hours(DAY, 97, freq="15min")
STORES = {"upper": "volume_mm3", "pond": "volume_mm3", "bess": "energy_mwh"}


def table(name):
    return pd.read_csv(Path("days", DAY, name))


def gains(rows):
    """By quarter and store, from the flows."""
    released = rows["discharge_m3s:t1"]
    arriving = released.shift(DELAY_QUARTERS, fill_value=0) + rows["spill_m3s:upper"]
    leaving = rows["discharge_m3s:b1"] + rows["discharge_m3s:b2"] + rows["spill_m3s:pond"]
    return pd.DataFrame(
        {
            "upper": MM3_PER_M3S_QUARTER * (5 - released - rows["spill_m3s:upper"]),
            "pond": MM3_PER_M3S_QUARTER * (8 + arriving - leaving),
            "bess": (0.8 * rows["charge_mw:bess"] - rows["discharge_mw:bess"] / 0.9) / 4,
        }
    )


@pytest.mark.parametrize("seed", few_by_default(range(3), [0]))
def test_a_day_adds_up_and_its_past_stays(seed):
    rng = np.random.default_rng(seed)
    times = hours("2026-05-29", 96 * 13, freq="15min")
    by_hour = rng.uniform(25, 80, len(times) // 4).round(1)
    pd.Series(by_hour.repeat(4), times, name="NO2").to_csv("prices.csv")
    trades, outages, keys, corrections = [], [], {}, {}
    write_trades()
    write_outages()
    run(topology=PORTFOLIO, **FACTS)
    replan("00:00", PORTFOLIO, **FACTS)
    auction_mw = table("schedule.csv")["sold_mw"]
    position_mw, out = auction_mw.to_numpy().copy(), {}

    for now in np.sort(rng.choice(range(1, 96), 5, replace=False)).tolist():
        before, plan_before = table("schedule.csv"), table("plan.csv")
        start = int(rng.integers(now, 96))
        stop = int(rng.integers(start + 1, min(start + 16, 96) + 1))
        if rng.random() < 0.7:
            mw, price = int(rng.integers(-40, 40)), int(rng.integers(20, 90))
            trades.append((QUARTERS[start], 15 * (stop - start), mw, price, "continuous"))
            position_mw[start:stop] += mw
        if rng.random() < 0.5:
            asset = str(rng.choice(["t1", "b1", "b2", "bess"]))
            outages.append(f"{asset},{QUARTERS[now]},{QUARTERS[stop]},")
            out.setdefault(asset, []).extend(range(now, stop))
        if rng.random() < 0.6:
            held = {"pond": round(rng.uniform(0, 1), 3), "bess": round(rng.uniform(0, 20), 3)}
            corrections[now] = held
            state = {"volume_mm3": {"pond": held["pond"]}, "energy_mwh": {"bess": held["bess"]}}
            keys = {"state": {"time": QUARTERS[now].isoformat(), **state}}
        write_trades(*trades)
        write_outages(*outages)
        done = replan(QUARTERS[now].strftime("%H:%M"), PORTFOLIO, **FACTS, **keys)
        pd.testing.assert_frame_equal(table("schedule.csv")[:now], before[:now], check_dtype=False)
        pd.testing.assert_frame_equal(table("plan.csv")[: 3 * now], plan_before[: 3 * now])

    rows, held = table("schedule.csv"), pd.Series({"upper": 50, "pond": 0.5, "bess": 10})
    for t, gained in gains(rows).iterrows():
        held.update(pd.Series(corrections.get(t, {}), dtype=float))
        held += gained
        assert [rows[f"{key}:{name}"][t] for name, key in STORES.items()] == approx(
            held.tolist(), abs=2e-3
        )
    planned_mw = table("plan.csv").groupby("time")["power_mw"].sum().to_numpy()
    assert planned_mw - rows["deviation_mw:portfolio"].to_numpy() == approx(position_mw, abs=1e-3)
    assert rows["discharge_mw:bess"].sum() / 4 / 0.9 <= 20 + 1e-3
    for asset, quarters in out.items():
        assert (
            not rows.filter(regex=f"^(power|charge|discharge)_mw:{asset}")
            .loc[quarters]
            .any(axis=None)
        )
    starts = np.diff(rows[["on:t1", "on:b1", "on:b2"]], axis=0, prepend=0).clip(min=0).sum(axis=0)
    assert done.summary["start_cost"] == approx(-starts @ [300, 200, 250])
    traded = sum(minutes / 60 * mw * price for _, minutes, mw, price, _ in trades)
    assert done.summary["revenue"] == approx(auction_mw @ rows["price"] / 4 + traded)

    end = yaml.safe_load(Path("days", DAY, "state.yaml").read_text())
    start = run(NEXT_DAY, PORTFOLIO, **FACTS, **keys).result.summary["origin"]["day_start"]
    assert [start[key][name] for name, key in STORES.items()] == approx(held.tolist(), abs=2e-3)
    assert start == {key: value for key, value in end.items() if key != "format_version"}
