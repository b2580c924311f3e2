"""Stochastic dual dynamic programming, against published optima and the extensive form."""

from itertools import pairwise, product

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from hydrobid.engine.budget import Budget
from hydrobid.engine.parallel.team import Team
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.files.journal import Journal
from hydrobid.water_value.sddp.policy import Stage
from hydrobid.water_value.sddp.training import Training, trained
from tests.seeds import few_by_default

# For each of two reservoirs: its volume, inflow thrown away, spill, and weights on three points.
FLOWS, POWERS, FULL = np.array([50, 60, 70]), np.array([55, 65, 70]), 200
BALANCE = np.array([[1, 1, 1, *FLOWS, *[0] * 6], [0, 0, -1, *-FLOWS, 1, 1, 1, *FLOWS]])
WEIGHTS = np.kron(np.eye(2), [0, 0, 0, 1, 1, 1])
UPPER = np.tile([FULL, np.inf, np.inf, 1, 1, 1], 2)
DRY, WET = [(0, 0)], [(0, 0), (20, 0), (50, 20)]
CERTAIN = [[1], [2], [3]], [[[1]]] * 3
MARKOV = [[1], [2, 1], [3, 4]], [[[1]], [[0.6, 0.4]], [[0.6, 0.4], [0.3, 0.7]]]


def gain(price):
    return np.tile([0, 0, -1000, *price * POWERS], 2)


def stage(prices, transitions, inflows):
    matrix, count = np.vstack([BALANCE, WEIGHTS]), len(inflows)
    rows, columns = np.nonzero(matrix)
    program = Program(
        Sparse.of(rows, columns, matrix[rows, columns], matrix.shape),
        *np.array([[0, 0, 0, 0], [0, 0, 1, 1]], dtype=float),
        *(np.zeros(12), UPPER, np.zeros(12, dtype=bool), np.zeros(12, dtype=int), np.zeros(12), 0),
    )
    return Stage(
        program,
        gains=np.array([gain(price) for price in prices], dtype=float),
        transitions=np.array(transitions, dtype=float),
        rows=np.arange(2),
        probability=np.full(count, 1 / count),
        sides=np.array(inflows, dtype=float),
        by_state=np.tile(np.eye(2), (count, 1, 1)),
        state=np.array([0, 6]),
        watched=np.zeros((0, 12)),
    )


def solved(prices, transitions, inflows, start=(FULL, FULL), rounds=40, journal=None):
    stages = [stage(*week) for week in zip(prices, transitions, inflows, strict=True)]
    ranges = np.array([[0.0, 0], [FULL, FULL]])
    how = Training(gap=-1, budget=Budget.of(600), seed=0, paths=2, most_rounds=rounds)
    return trained(stages, np.array(start, dtype=float), ranges, how, Team(), journal)


def extensive(prices, transitions, inflows, start):
    nodes, last = [], [(None, 0, 1.0)]  # each with its place, its price level and its probability
    for levels, moves, flows in zip(prices, transitions, inflows, strict=True):
        reached = []
        for (parent, level, p), next_level, flow in product(last, range(len(levels)), flows):
            reached.append((len(nodes), next_level, p * moves[level][next_level] / len(flows)))
            nodes.append((parent, reached[-1][2] * gain(levels[next_level]), flow))
        last = reached
    balances = np.kron(np.eye(len(nodes)), BALANCE)
    sides = np.array([flow for *_, flow in nodes], dtype=float)
    for n, (parent, *_) in enumerate(nodes):
        if parent is None:
            sides[n] += start
        else:
            balances[[2 * n, 2 * n + 1], [12 * parent, 12 * parent + 6]] = -1
    return -linprog(
        -np.concatenate([gains for _, gains, _ in nodes]),
        *(np.kron(np.eye(len(nodes)), WEIGHTS), np.ones(2 * len(nodes)), balances, sides.ravel()),
        bounds=[(0, most) for most in np.tile(UPPER, len(nodes))],
    ).fun


@pytest.mark.parametrize(
    ("prices", "later", "optimum"),
    [(CERTAIN, DRY, 835), (CERTAIN, WET, 838.333), (MARKOV, DRY, 851.8), (MARKOV, WET, 855)],
)
def test_the_hydro_valley_of_sddp_jl(prices, later, optimum):
    found = solved(*prices, [DRY, later, later])
    assert (found.bound, found.value) == approx((optimum, optimum), abs=1e-3)


def random_tree(seed):
    rng, sizes = np.random.default_rng(seed), [1, 1, 2, 2, 2]
    prices = [rng.uniform(0, 5, size) for size in sizes[1:]]
    transitions = [rng.dirichlet(np.ones(b), a) for a, b in pairwise(sizes)]
    return (
        prices,
        transitions,
        [rng.uniform(0, 60, (size, 2)) for size in sizes[1:]],
        rng.uniform(0, 90, 2),
    )


@pytest.mark.parametrize("seed", few_by_default(range(6), range(2)))
def test_small_trees_reach_the_extensive_optimum(seed):
    case = random_tree(seed)
    assert solved(*case, rounds=120).bound == approx(extensive(*case), rel=1e-6)


def test_it_goes_on_from_the_rounds_that_were_kept(tmp_path):
    case, journal = random_tree(0), lambda: Journal(tmp_path, "same", "rounds")
    solved(*case, rounds=5, journal=journal())
    kept = list(journal().entries)
    found = solved(*case, rounds=120, journal=journal())
    assert (len(kept), journal().entries[:6]) == (6, kept)
    assert found.bound == approx(extensive(*case), rel=1e-6)


@pytest.mark.slow
def test_it_goes_on_from_cuts_that_lack_their_trial_states(tmp_path):
    case, old = random_tree(0), Journal(tmp_path, "old", "rounds")
    solved(*case, rounds=20, journal=Journal(tmp_path / "new", "same", "rounds"))
    for cuts in Journal(tmp_path / "new", "same", "rounds").entries:
        old.add([cut[:3] for cut in cuts])
    found = solved(*case, rounds=120, journal=Journal(tmp_path, "old", "rounds"))
    assert found.bound == approx(extensive(*case), rel=1e-6)
