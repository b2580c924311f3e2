import numpy as np
import pytest

from hydrobid.engine.integers.diving import stretches_rounded
from hydrobid.engine.integers.efforts import diving, with_stretches
from hydrobid.engine.integers.search import integer_solution
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import Point, WarmProgram

PERIODS = 12


def unit_that_runs(least_periods, most_periods, more_rows=()):
    """The columns are its on/off in each period, and each period on earns 10."""
    rows = [(np.ones(PERIODS), least_periods, most_periods), *more_rows]
    matrix, lower, upper = (np.array(part, dtype=float) for part in zip(*rows, strict=True))
    return Program(
        matrix=Sparse.of(*matrix.nonzero(), matrix[matrix.nonzero()], matrix.shape),
        row_lower=lower,
        row_upper=upper,
        lower=np.zeros(PERIODS),
        upper=np.ones(PERIODS),
        is_integer=np.ones(PERIODS, dtype=bool),
        period=np.arange(PERIODS),
        gain=np.full(PERIODS, 10.0),
        offset=0.0,
    )


def a_third_on(program):
    solver = WarmProgram(program)
    solver.relaxed(program)
    return solver, program, Point(np.full(PERIODS, 1 / 3), 40)


@pytest.mark.parametrize(
    ("least_periods", "tolerance", "periods_on"), [(4, 41, 4), (0, 39, 4), (0, 41, 0)]
)
def test_a_unit_runs_its_share_of_a_stretch_unless_staying_off_loses_little(
    least_periods, tolerance, periods_on
):
    _, point = stretches_rounded(*a_third_on(unit_that_runs(least_periods, 4)), tolerance)
    assert point.values.tolist() == [1] * periods_on + [0] * (PERIODS - periods_on)


def test_a_stretch_that_leaves_no_whole_solution_is_given_up():
    # Off in the last eight periods, the first two would have to be half on.
    each = np.eye(PERIODS)
    halves = (2 * each[0] + 2 * each[1] + each[-1], 1, 1)
    program = unit_that_runs(2, 4, [halves])
    dive = with_stretches(diving(np.inf))
    point = integer_solution(*a_third_on(program), dive)
    assert point.values[[0, 1, -1]].round().tolist() == [0, 0, 1]
