"""A user's equations, on one plant of 90 MW whose water is worth 40."""

import json
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import hydrobid
from hydrobid import InputError, Topology
from hydrobid.assets.kinds import KINDS
from tests import mornings
from tests.builders import DAY, ROOT, battery, cleared, day_of, one_plant, plan, solved, tree

RIVER = Topology.from_dict(one_plant())
FAN = tree(day_of(50), day_of(60))
AT_MOST_50 = """
import pyomo.environ as pyo

def extend(scenario):
    power_mw = scenario.units["g1"].power_mw
    scenario.quiet = pyo.Constraint(scenario.periods, rule=lambda _, t: power_mw[t] <= 50)
"""
pytestmark = pytest.mark.usefixtures("in_a_folder")


@pytest.fixture
def file():
    Path("quiet.py").write_text(AT_MOST_50)
    return "quiet.py"


@pytest.mark.parametrize(
    ("method", "workers"), [("extensive", 1), ("decompose", 1), ("decompose", 2), ("hedging", 1)]
)
def test_a_limit_holds_with_every_method_and_at_every_price(file, method, workers):
    result = hydrobid.bid(RIVER, FAN, extend=file, method=method, workers=workers)
    assert result.profit == approx(24 * 50 * 15)
    assert cleared(result, 4000) == approx(day_of(50))
    assert result.summary["extension"]["name"] == file


def test_a_closure_reaches_the_workers():
    most_mwh = 900

    def budget(s):
        energy_mwh = sum(s.hours[t] * s.units["g1"].power_mw[t] for t in s.periods)
        s.budget = pyo.Constraint(expr=energy_mwh <= most_mwh)

    result = hydrobid.bid(RIVER, FAN, extend=budget, method="decompose", workers=2)
    assert (result.profit, result.summary["workers"]) == (approx(900 * 15), 2)


def test_its_variables_and_money_are_in_the_result():
    """A fee of 300 for each MW of the peak is more than 24 hours earn at 50, but not at 60."""

    def peak_fee(s):
        s.peak_mw = pyo.Var(domain=pyo.NonNegativeReals)
        s.spare_mw = pyo.Var(s.periods, domain=pyo.NonNegativeReals)
        power_mw = s.units["g1"].power_mw
        s.peak = pyo.Constraint(
            s.periods, rule=lambda _, t: power_mw[t] + s.spare_mw[t] == s.peak_mw
        )
        s.profit_terms["peak fee"] = -300 * s.peak_mw

    result = solved(one_plant(), FAN, extend=peak_fee)
    assert result.profit == approx(0.5 * 90 * (24 * 20 - 300))
    assert result.summary["profit_terms"]["extension_terms"] == approx(-0.5 * 300 * 90)
    assert plan(result, "extension_spare_mw", 1) == approx(day_of(0))
    result.write("out")


def test_a_term_may_use_the_price():
    def royalty(s):
        power_mw = s.units["g1"].power_mw
        s.profit_terms["royalty"] = -0.25 * sum(s.price[t] * power_mw[t] for t in s.periods)

    assert solved(one_plant(), FAN, extend=royalty).profit == approx(0.5 * 2160 * (45 - 40))


@pytest.mark.parametrize("method", ["extensive", "hedging"])
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("s.c = pyo.Constraint(expr=p[0] * p[1] <= 9)", "not linear"),
        ("s.profit_terms['x'] = pyo.log(p[0])", "not linear"),
        ("s.o = pyo.Objective(expr=p[0])", "profit_terms"),
        ("s.units['g9']", "line 4.*KeyError"),
        ("if", "line 4.*SyntaxError"),
        ("raise SystemExit", "line 4.*SystemExit"),
        ("if s.price[0] > 5: pass", "line 4"),
    ],
)
def test_one_that_cannot_be_used_is_refused(line, words, method):
    head = "import pyomo.environ as pyo\ndef extend(s):\n    p = s.units['g1'].power_mw\n"
    Path("bad.py").write_text(f"{head}    {line}\n")
    with pytest.raises(InputError, match=f"(?s)bad.py.*{words}"):
        hydrobid.bid(RIVER, FAN, extend="bad.py", method=method)


def test_one_that_cannot_be_met_is_named():
    def impossible(s):
        s.more = pyo.Constraint(expr=s.units["g1"].power_mw[3] >= 100)

    with pytest.raises(hydrobid.InfeasibleError, match="extension"):
        hydrobid.bid(RIVER, FAN, extend=impossible)


def test_blocks_refuse_it(file):
    store = Topology.from_dict({"batteries": {"b": battery()}})
    with pytest.raises(InputError, match="Bid curves"):
        hydrobid.bid(store, FAN, extend=file, orders="blocks")


def test_it_holds_in_a_morning_and_a_replan_and_is_never_loaded_from_a_result(file):
    mornings.write_prices()
    assert cleared(mornings.run(extend=file).result, 4000) == approx(day_of(50))
    mornings.write_trades(*mornings.day_ahead(day_of(90)))
    done = mornings.replan("00:00", extend=file, trades="trades.csv")
    assert mornings.plan_mw()["station"].tolist() == [50] * 24
    assert done.summary["extension"]["name"] == file
    Path(file).write_text("raise SystemExit")
    done = mornings.replan("12:00", trades="trades.csv")
    assert mornings.plan_mw()["station"].tolist() == [50] * 12 + [90] * 12
    assert mornings.told(done, "does not hold here")


def test_it_holds_in_a_backtest_on_two_workers(file):
    prices = pd.Series(50.0, mornings.hours("2026-05-25", 18 * 24))
    options = {"scenarios": 3, "days": 1, "workers": 2, "extend": file}
    strategies = ["stochastic", "perfect-foresight"]
    with pytest.warns(hydrobid.HydrobidWarning, match="extension"):
        done = hydrobid.backtest(RIVER, prices, DAY, DAY, "out", strategies=strategies, **options)
    assert [s["profit"] for s in done.summary["strategies"].values()] == approx([12_000] * 2)


def test_a_file_registers_a_kind_for_the_workers_too(small_case, command):
    source = (ROOT / "tests/assets/flexible_load.py").read_text()
    Path("kind.py").write_text(f"{source}\nimport hydrobid\nhydrobid.register_kind(FlexibleLoad)\n")
    keys = "power_mw: 10, max_stock_mwh: 99, initial_load_stock_mwh: 0, value_per_mwh: 45"
    Path("river.yaml").write_text(f"loads: {{boiler: {{{keys}}}}}")
    try:
        run = command(*small_case, "--extend", "kind.py", "--method", "decompose", "--workers", 2)
    finally:
        KINDS.pop("loads", None)
    assert run.exit_code == 0, run.stderr
    assert json.loads(Path("out/summary.json").read_text())["profit"] == approx(0.5 * 99 * 6)
