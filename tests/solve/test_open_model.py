"""The model in others' hands, and hedging on its own terms."""

import highspy
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import hydrobid
from hydrobid import ExtensiveForm, HydrobidError, InputError, Topology
from tests.builders import cleared, day_of, lake, one_plant, tree, unit

RIVER = Topology.from_dict(one_plant(unit(start_cost=100), inflow_m3s=10))
FAN = tree(day_of(30), day_of(60))
OPTIMUM = 0.5 * (2160 * 20 - 100) + 24 * 36 * 40  # with the inflow's value, which is a constant
# One day of water. It pays to sell at 50 before a 0, and to wait at 60 for a 100.
SCARCE = Topology.from_dict(one_plant(initial_volume_mm3=2.16, water_value_per_mm3=0))
CROSSING = tree([*day_of(50), *day_of(0)], [*day_of(60), *day_of(100)])


def solve(form):
    pyo.SolverFactory("highs").solve(form.model, options={"mip_rel_gap": 0})
    return pyo.value(form.model.objective)


def test_another_solvers_solution_becomes_a_bid(tmp_path):
    form = ExtensiveForm(RIVER, FAN)
    with pytest.raises(HydrobidError, match="Solve it first"):
        form.result()
    form.model.units_on["s2", "g1", 0].fix(0)
    assert solve(form) == approx(OPTIMUM - 0.5 * 90 * 20)
    result = form.result()
    assert result.profit == approx(OPTIMUM - 900)
    assert cleared(result, 60) == approx(day_of(90, t0=0))
    result.write(tmp_path)
    form.model.units_on["s2", "g1", 5].value = 0.5
    with pytest.raises(HydrobidError, match="breaks units_on"):
        form.result()


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize(("risk_weight", "cvar"), [(0, 0), (0.5, 24 * 36 * 40)])
def test_an_exported_model_has_the_bids_objective(tmp_path, suffix, risk_weight, cvar):
    river = {"reservoirs": {"Øvre vann": lake(inflow_m3s=10)}}
    river["plants"] = {"a:b": {"from": "Øvre vann", "units": {"g 1": unit(start_cost=100)}}}
    form = ExtensiveForm(Topology.from_dict(river), FAN, risk_weight=risk_weight)
    form.write(file := tmp_path / f"model{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(file))
    highs.run()
    assert highs.getObjectiveValue() == approx(OPTIMUM + risk_weight * cvar)
    assert "units_on(s2,g_1,23)" in file.read_text()


def test_cplex_reads_it_too(tmp_path):
    cplex = pytest.importorskip("cplex")
    for suffix in (".mps", ".lp"):
        ExtensiveForm(RIVER, FAN).write(file := tmp_path / f"model{suffix}")
        model = cplex.Cplex(str(file))
        model.solve()
        assert model.solution.get_objective_value() == approx(OPTIMUM)


def test_the_water_balances_dual_is_the_water_value():
    duals = ExtensiveForm(RIVER, FAN).duals()["reservoirs_water_balance"]
    assert duals.dims == ("scenario", "reservoir", "time")
    assert duals.sel(scenario="s2", reservoir="lake").values == approx(day_of(40_000))


@pytest.mark.parametrize("method", ["extensive", "decompose", "hedging"])
def test_every_method_writes_a_trace_that_encloses_the_optimum(tmp_path, method):
    hydrobid.bid(SCARCE, CROSSING, method=method).write(tmp_path)
    trace = pd.read_csv(tmp_path / "trace.csv")
    assert ",".join(trace) == "iteration,seconds,bound,objective,primal_residual"
    assert trace["bound"].min() >= 55 * 2160 - 0.01 >= trace["objective"].max() - 0.02
    assert trace["objective"].iloc[-1] == approx(55 * 2160, rel=5e-4)


def test_hedging_alone_takes_its_iterations_and_hands_over_only_if_asked():
    def hedged(**options):
        return hydrobid.bid(SCARCE, CROSSING, method="hedging", **options)

    soft, stiff = hedged(rho=0.001, iterations=3), hedged(rho=0.3, tolerance=0.01)
    assert soft.trace["iteration"].tolist() == [1, 2, 3]
    assert not soft.summary["handed_over"]
    # So small a penalty leaves each scenario at its own wish, half the range from their mean.
    assert soft.trace["primal_residual"].tolist() == approx([0.5] * 3)
    assert soft.summary["bound"] > 70 * 2160
    assert (stiff.trace["primal_residual"] <= 0.01).tolist()[-2:] == [False, True]
    closed = hedged(rho=0.001, iterations=1, hand_over=True).summary
    assert (closed["handed_over"], closed["bound"]) == (True, approx(55 * 2160, rel=5e-4))


def test_its_options_are_refused_for_other_methods():
    with pytest.raises(InputError, match=r"rho.*for hedging"):
        hydrobid.bid(RIVER, FAN, rho=1)


def test_two_stages_need_fixed_prices():
    with pytest.raises(InputError, match="fixed prices"):
        ExtensiveForm(RIVER, FAN).scenario_creator("s1")
