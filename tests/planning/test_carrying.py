"""States from any time of day, and the start that a result remembers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import hydrobid
from hydrobid.planning.origin import Origin
from tests.builders import DAY, ROOT, battery, day_of, lake, one_plant, plan, solved, tree, unit
from tests.mornings import FULL_DAY_MM3, NEXT_DAY, hours, write_series

AT_45 = pd.Series(45.0, hours(DAY, 48))


def state(clock="00:00", day=DAY, **keys):
    return hydrobid.State(time=f"{day}T{clock}+02:00", **keys)


def warned(summary, words):
    return any(words in warning for warning in summary["warnings"])


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_dispatch_starts_from_the_state_of_its_bid(command):
    Path("river.yaml").write_text(yaml.safe_dump(one_plant()))
    hydrobid.write_prices(AT_45, "real.csv")
    solved(one_plant(), tree(day_of(45)), state=state(volume_mm3={"lake": 5})).write("bid")
    for bid in (["bid"], ["river.yaml", "bid"], ["river.yaml", "bid/bid_matrix.csv"]):
        run = command("dispatch", *bid, "real.csv", "--out", "day")
        assert (run.exit_code, run.stderr) == (0, "")
        end = yaml.safe_load(Path("day/state.yaml").read_text())
        assert end["volume_mm3"] == approx({"lake": 2.84})


def test_another_state_topology_or_market_is_used_with_a_warning():
    bid = solved(one_plant(), tree(day_of(45), inflow_lake=0), state=state(volume_mm3={"lake": 5}))
    other = hydrobid.Topology.from_dict(one_plant(inflow_m3s=25))
    done = hydrobid.dispatch(other, bid, AT_45, state=state(volume_mm3={"lake": 9}), market="epex")
    assert done.state.volume_mm3 == approx({"lake": 9})
    for words in (
        "reservoirs.lake.inflow_m3s",
        "holds 9 Mm3, not 5",
        '"nordpool"',
        '"inflow:lake"',
    ):
        assert warned(done.summary, words)
    with pytest.warns(hydrobid.HydrobidWarning, match="reservoirs.lake.inflow_m3s"):
        hydrobid.evaluate(other, bid, tree(day_of(45)))


def test_an_evaluation_starts_from_the_state_of_its_bid():
    empty = one_plant(initial_volume_mm3=0)
    bid = solved(empty, tree(day_of(45)), state=state(volume_mm3={"lake": 5}))
    table = hydrobid.evaluate(hydrobid.Topology.from_dict(empty), bid, tree(day_of(45)))
    assert table["profit"].item() == approx(24 * 90 * 5)


def test_a_topology_with_every_key_is_remembered_whole():
    river = hydrobid.read_topology(ROOT / "tests/formats/stored/1/every-key.yaml")
    origin = Origin(topology=river, start=f"{DAY}T00:00Z")
    kept = json.loads(json.dumps(origin.to_dict()))
    assert hydrobid.Topology.from_dict(kept["topology"]).to_dict() == river.to_dict()


def test_a_known_day_needs_its_sales_and_the_dispatch_starts_after_it():
    bid = solved(one_plant(), tree(day_of(45, 48)), day=NEXT_DAY)
    assert warned(bid.summary, "24 hours before the bid day")
    assert hydrobid.dispatch(None, bid, AT_45).state.volume_mm3["lake"] == approx(
        50 - 2 * FULL_DAY_MM3
    )


def test_a_state_that_leaves_out_a_store_is_warned_of():
    bid = solved(one_plant() | {"batteries": {"b": battery()}}, tree(day_of(1)), state=state())
    assert warned(bid.summary, '"lake" (50 Mm3), "b" (0 MWh)')


@pytest.mark.parametrize("seed", range(3))
def test_a_state_at_any_second_ends_as_the_water_balance_says(seed):
    """In a bid whose tree holds that moment, in one whose tree starts later, and in a dispatch."""
    rng = np.random.default_rng(seed)
    second = 2 * int(rng.integers(1, 43_200)) if seed else 86_000
    sold_mw = rng.choice([0, 36, 60, 90], 24)
    left_h = np.clip(np.arange(1, 25) - second / 3600, 0, 1)
    midnight_mm3 = 10 + (7 * 0.0036 - sold_mw / 1000) @ left_h
    clock = f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}"
    curve = {"volume_mm3": [0, 100], "level_m": [500, 520]}
    river, measured = (
        one_plant(inflow_m3s=7, level_curve=curve),
        state(clock, level_m={"lake": 502}),
    )
    write_series("sold.csv", DAY, 24, sold_mw=sold_mw)

    for scenarios in (tree(day_of(30, 48)), tree(day_of(30), start=NEXT_DAY)):
        bid = solved(river, scenarios, day=NEXT_DAY, state=measured, sold="sold.csv")
        assert bid.summary["warnings"] == []
        end_mm3 = midnight_mm3 + 24 * 7 * 0.0036
        assert plan(bid, "volume_mm3", reservoir="lake")[-1] == approx(end_mm3)
        for more in ({}, {"state": measured}, {"state": measured, "sold": "sold.csv"})[:: 1 + seed]:
            done = hydrobid.dispatch(None, bid, AT_45 * 0, **more)
            assert (done.state.volume_mm3["lake"], done.summary["warnings"]) == (
                approx(end_mm3),
                [],
            )

    pd.DataFrame({-600: sold_mw, 4000: sold_mw}, hours(DAY, 24)).to_csv("matrix.csv")
    done = hydrobid.dispatch(
        hydrobid.Topology.from_dict(river), "matrix.csv", AT_45, state=measured
    )
    assert done.state.volume_mm3["lake"] == approx(midnight_mm3)
    assert done.schedule["power_mw"].to_numpy()[:, 0] == approx(sold_mw)
    assert done.summary["revenue"] == approx(45 * sold_mw.sum())


def test_a_measurement_keeps_the_water_under_way_and_reports_what_is_lacking():
    top = {"from": "lake", "to": "pond", "delay_h": 2, "units": {"g1": unit(start_cost=100)}}
    river = {
        "reservoirs": {"lake": lake(), "pond": lake(water_value_per_mm3=0)},
        "plants": {"top": top},
    }
    bid = solved(river, tree(day_of(45)))
    measured = state("22:30", volume_mm3={"lake": 0.09, "pond": 1})
    done = hydrobid.dispatch(None, bid, AT_45, state=measured)
    # An hour's water is left for an hour and a half, and the pond gets what left before.
    assert done.summary["imbalance_mwh"] == approx(45)
    assert done.state.volume_mm3 == approx({"lake": 0, "pond": 1 + 1.5 * 0.09})
    assert done.summary["starts"] == 1


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (state("09:20"), "the bid day 2026-06-10 has begun"),
        (state(level_m={"lake": 612}), "far outside the topology's 500 to 520 m"),
        (state(level_m={"lake": 510}, volume_mm3={"lake": 50}), "Keep the one that was measured"),
    ],
)
def test_faulty_measurements(given, words):
    river = one_plant(level_curve={"volume_mm3": [0, 100], "level_m": [500, 520]})
    with pytest.raises(hydrobid.InputError, match=words):
        solved(river, tree(day_of(1, 48)), day=DAY, state=given)
