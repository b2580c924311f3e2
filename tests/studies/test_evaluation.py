"""One plant whose water is worth 40, and a bid that sells 90 MW above that."""

import signal

import pandas as pd
import pytest
from pytest import approx

import hydrobid
from hydrobid.engine import budget
from tests.builders import DAY, day_of, one_plant, solved, tree, unit
from tests.mornings import hours

RIVER = hydrobid.Topology.from_dict(one_plant())
OTHERS = tree(*(day_of(price) for price in (50, 60, 70, 80, 90)))


@pytest.fixture(scope="module")
def bid():
    return solved(one_plant(), tree(day_of(30), day_of(45)))


@pytest.mark.parametrize("workers", [1, 2])
def test_any_number_of_workers_finds_the_mean(bid, workers):
    table = hydrobid.evaluate(RIVER, bid, OTHERS, workers=workers)
    assert (table["profit"].item(), table.attrs["scenarios"]) == (approx(24 * 90 * 30), 5)


@pytest.mark.parametrize("cause", ["time", "Ctrl-C"])
def test_one_that_is_cut_short_keeps_the_scenarios_that_it_has(bid, cause, monkeypatch):
    monkeypatch.setattr("hydrobid.solve.each_scenario.BATCH_S", 0)

    def stop(progress):
        if progress.stage == "Evaluating scenario 2 of 5" and cause == "time":
            monkeypatch.setattr(budget, "seconds_left", lambda: 0)
        elif progress.stage == "Evaluating scenario 2 of 5":
            signal.raise_signal(signal.SIGINT)

    count = 1 if cause == "time" else 2
    with pytest.warns(hydrobid.HydrobidWarning, match=f"covers {count} of the 5 scenarios"):
        table = hydrobid.evaluate(RIVER, bid, OTHERS, workers=1, on_progress=stop)
    assert table.attrs["scenarios"] == count
    if cause == "time":
        assert table["profit"].item() == approx(24 * 90 * 30)  # the middle one comes first


def test_with_no_time_at_all_there_is_an_error_that_names_the_limit(bid):
    with pytest.raises(hydrobid.NoBidError, match="time_limit_s"):
        hydrobid.evaluate(RIVER, bid, OTHERS, time_limit_s=0.01)
    with pytest.raises(hydrobid.NoBidError, match="time_limit_s"):
        hydrobid.dispatch(RIVER, bid, pd.Series(50.0, hours(DAY, 24)), time_limit_s=0.01)


def test_each_scenarios_profit_is_given_in_the_trees_order(bid):
    table = hydrobid.evaluate(RIVER, bid, OTHERS, by_scenario=True, workers=1)
    assert table["as given"].to_dict() == approx({f"s{i}": 2160 * 10 * i for i in range(1, 6)})
    assert table["probability"].tolist() == approx([0.2] * 5)


@pytest.mark.parametrize("form", ["matrix", "bids", "naive", "column"])
def test_a_data_frame_is_a_bid(bid, form):
    frames = {"matrix": bid.matrix, "bids": bid.bids, "naive": bid.matrix.tz_localize(None)}
    frame = frames.get(form, bid.matrix.reset_index())
    assert hydrobid.evaluate(RIVER, frame, OTHERS, workers=1)["profit"].item() == approx(64_800)


@pytest.mark.parametrize(
    "frame", [pd.DataFrame(), pd.DataFrame({"a": [1]}), pd.DataFrame({0: [1]})]
)
def test_a_data_frame_that_is_no_matrix_is_refused(frame):
    with pytest.raises(hydrobid.InputError, match="times as rows"):
        hydrobid.evaluate(RIVER, frame, OTHERS)


@pytest.mark.parametrize(("second_day", "profit"), [(50, 12_000), (40, 12_000), (60, 14_400)])
def test_scenarios_that_share_a_node_do_not_see_their_future(second_day, profit):
    """240 MWh are sold on day 2, or kept for a day 3 that pays 0 or 100."""
    small = unit(discharge_m3s=[0, 10 / 3.6], power_mw=[0, 10])
    river = one_plant(small, initial_volume_mm3=0.24, water_value_per_mm3=0)
    branching = tree(*([*day_of(0), *day_of(second_day), *day_of(last)] for last in (0, 100)))
    nothing = pd.DataFrame(0.0, hours(DAY, 24), [-500.0, 4000.0])
    table = hydrobid.evaluate(hydrobid.Topology.from_dict(river), nothing, branching, workers=1)
    assert table["profit"].item() == approx(profit)
