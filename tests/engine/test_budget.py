import numpy as np
import pytest

from hydrobid.engine.budget import Budget, OutOfTime, check_deadline, seconds_left
from hydrobid.engine.highs import solve_program
from hydrobid.engine.parallel.processes import process_team
from hydrobid.engine.warm import WarmProgram
from tests.engine.test_rounding import units


def test_an_inner_deadline_cannot_outlast_an_outer_one():
    with Budget.of(-1).enforced(), Budget.of(1000).enforced(), pytest.raises(OutOfTime):
        check_deadline()
    assert seconds_left() == np.inf


def test_no_solve_starts_after_the_deadline():
    program = units([100, 200], 90)
    solver = WarmProgram(program)
    for solve in (solver.relaxed, lambda program: solve_program(program, gap=0)):
        with Budget.of(0).enforced(), pytest.raises(OutOfTime):
            solve(program)
    assert solver.relaxed(program).objective == pytest.approx(-100 - 200 / 8)


@pytest.mark.parametrize("late", [0, 1])
def test_a_team_stays_in_step_when_one_member_runs_out_of_time(late):
    with process_team(2, "hydrobid.engine.budget") as team:
        team.make("needed", float, [(1e6 * (member == late),) for member in range(2)])
        with Budget.of(1000).enforced(), pytest.raises(OutOfTime):
            team.call("needed", check_deadline, [(), ()])
        assert team.call("needed", bool, [(), ()]) == [late == 0, late == 1]
