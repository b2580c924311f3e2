from dataclasses import replace

import numpy as np
from pytest import approx

from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.engine.warm import WarmProgram


def test_a_changed_entry_still_adds_to_the_others_in_its_place():
    """The most of x with (1 + a) x <= 12, for a = 1 and then 3."""
    one, matrix = np.ones(1), Sparse.of([0, 0], [0, 0], [1, 1], (1, 1))
    program = Program(
        matrix, -np.inf * one, 12 * one, 0 * one, 99 * one, one < 0, np.zeros(1, int), one, 0
    )
    solver = WarmProgram(program)
    assert solver.relaxed(program).objective == approx(6)
    changed = replace(program, matrix=matrix.with_values(np.array([1.0, 3.0])))
    assert solver.relaxed(changed).objective == approx(3)
