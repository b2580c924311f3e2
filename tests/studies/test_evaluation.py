"""One plant whose water is worth 40, and a bid that sells 90 MW above that."""

import signal

import pandas as pd
import pytest
from pytest import approx

import hydrobid
from hydrobid.engine import budget
from tests.builders import DAY, day_of, one_plant, solved, tree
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
