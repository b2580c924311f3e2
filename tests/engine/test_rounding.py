from itertools import product

import numpy as np
import pytest

from hydrobid.engine.integers.efforts import first_found
from hydrobid.engine.integers.pump import pump
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import WarmProgram

LEAST_MW, MOST_MW = 30, 80


def units(start_costs, demand_mw):
    """The columns are each unit's on/off and then its output. Together they meet the demand."""
    count = len(start_costs)
    each = np.eye(count)
    matrix = np.block(
        [[-LEAST_MW * each, each], [MOST_MW * each, -each], [np.zeros(count), np.ones(count)]]
    )
    rows, columns = matrix.nonzero()
    return Program(
        matrix=Sparse.of(rows, columns, matrix[rows, columns], matrix.shape),
        row_lower=np.append(np.zeros(2 * count), demand_mw),
        row_upper=np.append(np.full(2 * count, np.inf), demand_mw),
        lower=np.zeros(2 * count),
        upper=np.repeat([1.0, MOST_MW], count),
        is_integer=np.repeat([True, False], count),
        period=np.zeros(2 * count, dtype=int),
        gain=np.append(-np.array(start_costs, dtype=float), np.zeros(count)),
        offset=0.0,
    )


@pytest.fixture(autouse=True, params=["by the pump alone", "after fixing most at once"])
def way(request, monkeypatch):
    if request.param != "by the pump alone":
        monkeypatch.setattr("hydrobid.engine.integers.pump.MANY_FRACTIONS", 0)


def rounded(program):
    solver = WarmProgram(program)
    return pump(solver, program, solver.relaxed(program), first_found())


def test_a_unit_that_cannot_be_rounded_down_is_started():
    # Relaxed, the second is an eighth on. One unit alone cannot give 90 MW.
    point = rounded(units([100, 200, 300], 90))
    assert point.values[:3] == pytest.approx([1, 1, 0])
    assert point.objective == pytest.approx(-300)


def test_there_is_no_rounding_of_a_demand_below_minimum_load():
    assert rounded(units([100, 200], 10)) is None


@pytest.mark.parametrize("seed", range(10))
def test_the_pump_finds_the_cheapest_units(seed):
    rng = np.random.default_rng(seed)
    costs, demand_mw = rng.uniform(100, 900, 4), rng.uniform(LEAST_MW, 4 * MOST_MW)
    cheapest = min(
        costs @ on
        for on in product([0, 1], repeat=4)
        if LEAST_MW * sum(on) <= demand_mw <= MOST_MW * sum(on)
    )
    assert rounded(units(costs, demand_mw)).objective == pytest.approx(-cheapest)
