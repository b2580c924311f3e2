"""Time runs out at chosen moments, on a clock that only the tests move."""

import itertools
import signal
import time
from types import SimpleNamespace

import numpy as np
import pytest

import hydrobid
from benchmarks.synthetic import fan
from hydrobid.engine import budget
from hydrobid.solve.methods import solve
from tests.builders import ROOT, battery, day_of, one_plant, solved, tree
from tests.replay import Replay

RIVER = hydrobid.read_topology(ROOT / "topologies/two-reservoir.yaml").to_dict() | {"grid": {}}
LIMIT_S = 10_000


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now_s=time.monotonic())
    clock.monotonic = lambda: clock.now_s
    monkeypatch.setattr(budget, "time", clock)
    return clock


@pytest.fixture
def jump_at(clock):
    """Gives a progress callback that puts the clock on by a share of the limit, in one stage."""

    def callback(stage, share, after=0):
        seen = itertools.count()

        def jump(progress):
            if progress.stage.startswith(stage) and next(seen) == after:
                clock.now_s += share * LIMIT_S

        return jump

    return callback


def bid_of(scenarios, on_progress, topology=RIVER, **options):
    options = {"method": "decompose", "gap": None, "workers": 1} | options
    return solved(topology, scenarios, time_limit_s=LIMIT_S, on_progress=on_progress, **options)


def replayed_on_its_own_tree(result, given):
    """Its scenarios are some of those given, with their mean inflow over its periods."""
    own = result.schedule[["probability", "price"]]
    inflow = given.data["inflow:lower"].sel(scenario=own["scenario"]).to_pandas().T
    means = inflow.groupby(own.indexes["time"].searchsorted(inflow.index, side="right")).mean()
    used = hydrobid.ScenarioTree(own.assign({"inflow:lower": (own["price"].dims, means.T.values)}))
    Replay(RIVER, used, result).check()


@pytest.mark.parametrize(
    ("method", "stage"),
    [
        ("decompose", "Building the model"),
        ("decompose", "Solving each"),
        ("hedging", "Solving each"),
        ("extensive", "Building the extensive"),
    ],
)
def test_a_tree_that_gets_no_plan_in_time_gives_way_to_a_smaller_one(method, stage, jump_at):
    scenarios = fan(10, days=4)
    result = bid_of(scenarios, jump_at(stage, 1.1), method=method)
    summary = result.summary
    assert summary["given_tree"] == {"scenarios": 10, "periods": 96}
    # Two days as given, 6 hours and 6 times 3, and then 3 times 6 hours and twice 3.
    few = 3 if stage == "Building the model" else 8  # the fewest, where nothing was measured
    assert (summary["scenarios"], summary["periods"]) == (few, 48 + 12 + 5)
    assert (summary["status"], summary["bound"], summary["gap"]) == ("time_limit", None, None)
    assert summary["bound_kind"] == "none"
    assert f"{few} of its 10 scenarios and longer periods" in summary["warnings"][0]
    replayed_on_its_own_tree(result, scenarios)


def test_time_that_is_left_goes_to_more_scenarios(jump_at):
    summary = bid_of(fan(10, days=4), jump_at("Solving each", 0.85)).summary
    assert (summary["scenarios"], summary["periods"], summary["bound"]) == (10, 65, None)
    assert "made with longer periods" in summary["warnings"][0]


def test_when_even_a_few_scenarios_get_no_plan_one_does(jump_at):
    scenarios, slow_model, late = (
        fan(4, days=2),
        jump_at("Building the model", 0.1),
        jump_at("Solving each", 0.95),
    )
    result = bid_of(scenarios, lambda progress: (slow_model(progress), late(progress)))
    assert (result.summary["scenarios"], result.summary["bound"]) == (1, None)
    assert "1 of its 4 scenarios" in result.summary["warnings"][0]
    replayed_on_its_own_tree(result, scenarios)


@pytest.mark.parametrize(
    ("share_each", "sizes"),
    [
        (0.001, [3, 120]),  # the whole tree takes 0.12
        # 0.46 is kept for the extreme prices and the results. Of the 0.428 that is then left, the
        # whole would take 0.48, and 24 is the most growth. Then 0.8 of 0.332 allows 66.
        (0.004, [3, 24, 66]),
        (0.15, [3]),  # and nothing is left
    ],
)
def test_the_tree_grows_at_the_pace_that_was_measured(
    share_each, sizes, clock, jump_at, monkeypatch
):
    tried = []

    def slow_solve(case, *rest):
        solution = solve(case, *rest)
        tried.append(len(case.price))
        clock.now_s += share_each * LIMIT_S * len(case.price)
        return solution

    monkeypatch.setattr("hydrobid.planning.bidding.solve", slow_solve)
    scenarios = tree(*(day_of(30 + i / 5) for i in range(120)))
    summary = bid_of(scenarios, jump_at("Building the model", 0.1), one_plant()).summary
    assert (tried, summary["scenarios"]) == (sizes, sizes[-1])
    assert summary["bound_kind"] == ("proven" if sizes[-1] == 120 else "none")


def test_a_plan_that_is_cut_short_bids_from_the_scenarios_that_it_has(jump_at):
    scenarios = fan(40, days=2)
    result = bid_of(scenarios, jump_at("Building a valid", 0.85, after=9))
    assert 8 < result.summary["scenarios"] < 40
    assert (result.summary["periods"], result.summary["bound"]) == (48, None)
    replayed_on_its_own_tree(result, scenarios)


@pytest.mark.parametrize("method", ["decompose", "hedging"])
def test_steps_that_run_out_of_time_leave_a_plan_for_the_whole_tree(method, jump_at, monkeypatch):
    monkeypatch.setattr("hydrobid.solve.decomposition.search.PASSES_TO_BUILD", 1)
    scenarios, first = fan(8, days=3), jump_at("Solving each", 0.2)
    later = jump_at("Moving towards", 0.45)
    result = bid_of(
        scenarios, lambda progress: (first(progress), later(progress)), method=method, gap=0
    )
    assert (result.summary["status"], result.summary["given_tree"]) == ("time_limit", None)
    assert result.summary["bound"] > result.profit
    Replay(RIVER, scenarios, result).check()


def test_with_no_time_for_extreme_prices_the_curves_are_flat_there(jump_at):
    result = bid_of(tree(day_of(39), day_of(39.5)), jump_at("Bidding for extreme", 2), one_plant())
    assert (result.matrix == 0).all(axis=None)  # the water is worth 40
    assert "beyond the scenarios' range" in result.summary["warnings"][0]


def test_the_report_does_not_wait_for_marginal_values(tmp_path, monkeypatch):
    monkeypatch.setattr("hydrobid.planning.day.WRITING_S", 1000)
    result = hydrobid.bid(hydrobid.Topology.from_dict(one_plant()), tree(day_of(39), day_of(50)))
    result.write(tmp_path)
    assert "left no time to find them" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert hydrobid.read_result(tmp_path).bids.equals(result.bids)


@pytest.mark.parametrize("method", ["decompose", "extensive"])
@pytest.mark.parametrize("seed", range(2))
def test_names_and_order_of_scenarios_do_not_move_the_bid(method, seed):
    # Whole prices leave many schedules that earn the same.
    rng = np.random.default_rng(seed)
    given = tree(*rng.integers(30, 36, (5, 24)))
    names = [f"path {i}" for i in range(5)]
    other = given.data.isel(scenario=rng.permutation(5)).assign_coords(scenario=names)
    first, second = (
        solved({"batteries": {"b": battery()}}, scenarios, method=method, gap=0.05)
        for scenarios in (given, hydrobid.ScenarioTree(other))
    )
    assert first.bids.equals(second.bids)
    assert second.schedule["scenario"].values.tolist() == names
    assert (second.schedule["price"].values == other["price"].values).all()


def test_a_river_with_head_that_is_cut_short_corrects_the_scenarios_that_it_has(jump_at):
    river = hydrobid.read_topology(ROOT / "topologies/two-reservoir-head.yaml").to_dict()
    late = jump_at("Building a valid", 0.85, after=5)
    summary = bid_of(fan(24, days=2), late, river).summary
    assert 8 < summary["scenarios"] < 24
    assert (summary["periods"], summary["head"]["converged"]) == (48, True)


def test_a_larger_set_of_scenarios_goes_on_with_the_same_model(jump_at):
    stages, slow_model = [], jump_at("Building the model", 0.1)
    scenarios = tree(*(day_of(30 + i / 5) for i in range(120)))
    done = bid_of(scenarios, lambda now: (stages.append(now.stage), slow_model(now)), one_plant())
    stages = [stage for stage, _ in itertools.groupby(stages)]
    assert done.summary["scenarios"] == 120
    assert stages.count("Solving each scenario") == 2
    assert stages.count("Building the model") == stages.count("Bidding for extreme prices") == 1


def test_ctrl_c_long_before_a_first_plan_gives_a_bid_from_a_few_scenarios(clock):
    river = hydrobid.read_topology(ROOT / "topologies/two-reservoir-head.yaml").to_dict()
    seen = itertools.count()

    def press(progress):
        if progress.stage == "Estimating the heads" and next(seen) == 0:
            signal.raise_signal(signal.SIGINT)
            clock.now_s += 6

    summary = bid_of(fan(20, days=2), press, river).summary
    assert (summary["scenarios"], summary["status"]) == (8, "interrupted")
    assert summary["head"]["converged"]
