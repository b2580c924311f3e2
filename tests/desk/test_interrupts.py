"""Ctrl-C keeps the best plan, or the offers that are priced."""

import signal

import pandas as pd
import pytest
from pytest import approx

import hydrobid
from hydrobid.engine import budget
from hydrobid.planning.plans import scheduling
from tests.builders import DAY, day_of, one_plant, solved, tree
from tests.desk.test_offer import ladder, offered
from tests.mornings import day_ahead, hours, plan_mw, replan, told, write_trades


@pytest.fixture
def pressed_while_planning(monkeypatch):
    compile_case = scheduling.compile_case

    def once(case):
        monkeypatch.setattr(scheduling, "compile_case", compile_case)
        signal.raise_signal(signal.SIGINT)
        return compile_case(case)

    monkeypatch.setattr(scheduling, "compile_case", once)


def test_a_dispatch_delivers_what_was_sold(pressed_while_planning):
    bid, handler = solved(one_plant(), tree(day_of(50))), signal.getsignal(signal.SIGINT)
    done = hydrobid.dispatch(None, bid, pd.Series(50.0, hours(DAY, 24)))
    assert (done.summary["sold_mwh"], done.summary["imbalance_mwh"]) == (approx(24 * 90), 0)
    assert told(done, "The run was interrupted in the search")
    assert signal.getsignal(signal.SIGINT) is handler


def test_the_next_replan_finishes_the_search(pressed_while_planning):
    write_trades(*day_ahead(60))
    assert replan("00:00", trades="trades.csv").summary["is_cut_short"]
    assert plan_mw()["station"].tolist() == [60] * 96
    again = replan("00:00", trades="trades.csv")
    assert again.summary["reasons"] == ["The search for the last plan was cut short."]
    assert not again.summary["is_cut_short"]
    assert not told(again, "interrupted")


@pytest.mark.parametrize(("workers", "until"), [(1, "22:15"), (2, "22:30")])
def test_an_offer_keeps_the_nearest_quarter_hours(workers, until, monkeypatch):
    def press(progress):
        if progress.stage == "Pricing":
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("hydrobid.planning.offers.ladders.BATCH_S", 0)
    offers = offered(one_plant(), 60, keys={"workers": workers}, on_progress=press)
    assert told(offers, f"interrupted, so nothing is offered from {DAY}T{until}")
    assert ladder(offers, "up", "22:00") == [(30, 40, True)]
    assert offers.summary["plants"]["station"]["up"]["all_can_be_taken"]


def test_two_workers_that_run_out_of_time_keep_them_too(monkeypatch):
    def run_out(interrupt):
        if "Pricing" in stages:
            budget.check_deadline(float("inf"))

    def note(progress):
        stages.append(progress.stage)

    stages = []
    monkeypatch.setattr("hydrobid.planning.offers.ladders.BATCH_S", 0)
    monkeypatch.setattr("hydrobid.engine.interrupt.Interrupt.check", run_out)
    offers = offered(one_plant(), 60, keys={"workers": 2}, on_progress=note)
    assert told(offers, f"Time ran out, so nothing is offered from {DAY}T22:30")
    assert ladder(offers, "up", "22:15") == [(30, 40, True)]
