"""On random rivers, a step's price is what selling it and planning again costs."""

import shutil

import numpy as np
import pytest
from pytest import approx

import hydrobid
from tests.builders import DAY, lake
from tests.mornings import day_ahead, hours, write_morning, write_trades
from tests.seeds import few_by_default

AT, QUARTERS = f"{DAY} 19:00", hours(f"{DAY} 20:00", 16, freq="15min")
VALUES = {"upper": 70_000, "pond": 35_000}


def random_river(rng, has_head):
    def unit():
        flows = np.cumsum(rng.uniform(5, 10, 3)).round(1)
        powers = np.cumsum(np.diff(flows, prepend=0) * np.sort(rng.uniform(2.5, 3.6, 3))[::-1])
        curve = {"discharge_m3s": flows.tolist(), "power_mw": powers.tolist()}
        if has_head:
            points = {"head_m": 400, "discharge_m3s": curve["discharge_m3s"]}
            curve = {"turbine_efficiency": [points | {"efficiency": [0.9, 0.89, 0.85]}]}
        return curve | {"start_cost": int(rng.integers(30, 200))}

    pond = lake(max_volume_mm3=0.3, initial_volume_mm3=round(rng.uniform(0.2, 0.29), 3))
    reservoirs = {"upper": lake(), "pond": pond | {"inflow_m3s": 4}}
    plants = {
        "top": {"from": "upper", "to": "pond", "delay_h": 0.5, "units": {"t": unit()}},
        "bottom": {"from": "pond", "units": {"b": unit()}},
    }
    for (name, value), floor_m in zip(VALUES.items(), (800, 400), strict=True):
        reservoirs[name]["water_value_per_mm3"] = value
        if has_head:
            ends = [0, reservoirs[name]["max_volume_mm3"]]
            reservoirs[name]["level_curve"] = {
                "volume_mm3": ends,
                "level_m": [floor_m, floor_m + 4],
            }
    if has_head:
        # Above the pond, or a plan would spill before the gate to gain head.
        plants["top"]["outlet_level_m"], plants["bottom"]["outlet_level_m"] = 405, 0
    return {"reservoirs": reservoirs, "plants": plants}


def worth(trades):
    """Of a new plan: its water at the end, with what is still under way, less its starts."""
    shutil.rmtree("days", ignore_errors=True)
    write_trades(*trades)
    (done,) = hydrobid.replan("morning.yaml", at=AT).values()
    assert not done.summary["to_trade"]
    stored = sum(VALUES[name] * mm3 for name, mm3 in done.state.volume_mm3.items())
    under_way_mm3 = 0.0009 * float(done.schedule["discharge_m3s"].sel(unit="t")[-2:].sum())
    return stored + VALUES["pond"] * under_way_mm3 + done.summary["start_cost"]


@pytest.mark.parametrize("seed", few_by_default(range(16), range(2)))
def test_a_ladder_asks_what_its_steps_cost(seed):
    rng = np.random.default_rng(seed)
    river = random_river(rng, has_head=seed % 2)
    held_mm3 = {name: float(r["initial_volume_mm3"]) for name, r in river["reservoirs"].items()}
    state = {"time": AT, "volume_mm3": held_mm3}
    write_morning(river, trades="trades.csv", groups="plants", state=state)
    late = np.arange(24) >= 19
    sold = [
        (*row, plant)
        for plant, mw in (("top", rng.choice([0, 40])), ("bottom", 38))
        for row in day_ahead(mw * late)
    ]
    time = QUARTERS[rng.integers(1, 12)]
    before = worth(sold)
    steps = hydrobid.offer("morning.yaml", "continuous", "offers", at=AT).steps
    steps = steps[steps["time"] == time]
    for (plant, direction), ladder in steps.groupby(["plant", "direction"]):
        taken, way = ladder[: rng.integers(1, len(ladder) + 1)], 1 if direction == "up" else -1
        mw, asked = taken["volume_mw"].sum(), taken["volume_mw"] @ taken["price"]
        cost = before - worth([*sold, (time, 15, way * mw, 0, "continuous", plant)])
        assert asked / mw == approx(way * 4 * cost / mw, rel=0.02, abs=0.5)
    assert len(steps) >= 3
