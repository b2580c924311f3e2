import pytest

from hydrobid import InfeasibleError, InputError, NoBidError
from tests.builders import day_of, one_plant, solved, tree, unit

CROSSING = tree(day_of(-1, t8=50, t18=10), day_of(-2, t8=60, t18=100))
ONE_HOUR = one_plant(unit(start_cost=50), initial_volume_mm3=0.09, water_value_per_mm3=0)


@pytest.fixture
def _cplex():
    pytest.importorskip("cplex", reason="the cplex extra is not installed")


@pytest.mark.usefixtures("_cplex")
@pytest.mark.parametrize("solver", ["cplex", "cplex_persistent"])
def test_cplex(solver, capfd):
    summary = solved(ONE_HOUR, CROSSING, solver=solver).summary
    assert (summary["profit"], summary["bound"]) == pytest.approx((4950 - 50, 4950 - 50))
    assert capfd.readouterr() == ("", "")


@pytest.mark.usefixtures("_cplex")
def test_the_size_limit_of_the_free_cplex_is_explained(capfd):
    import cplex

    probe = cplex.Cplex()
    probe.set_error_stream(None)
    probe.set_results_stream(None)
    probe.variables.add(ub=[1] * 1001)
    try:
        probe.solve()
    except cplex.exceptions.CplexSolverError:
        capfd.readouterr()
    else:
        pytest.skip("this CPLEX is licensed")
    with pytest.raises(NoBidError, match=r"free edition of CPLEX.*1016.*HiGHS"):
        solved(one_plant(), tree(day_of(1, 120), day_of(2, 120)), solver="cplex")
    assert capfd.readouterr() == ("", "")


@pytest.mark.usefixtures("_cplex")
def test_cplex_finds_the_same_infeasibility():
    with pytest.raises(InfeasibleError, match=r"lake\.min_volume_mm3"):
        solved(one_plant(inflow_m3s=-1000), tree(day_of(1)), solver="cplex")


def test_any_pyomo_solver_is_taken_by_name():
    summary = solved(ONE_HOUR, CROSSING, solver="appsi_highs").summary
    assert (summary["profit"], summary["status"]) == (pytest.approx(4900), "optimal")


@pytest.mark.parametrize(("name", "words"), [("hihgs", 'mean "highs"'), ("baron", "not installed")])
def test_a_solver_that_is_not_there_is_refused(name, words):
    with pytest.raises(InputError, match=words):
        solved(ONE_HOUR, CROSSING, solver=name)
