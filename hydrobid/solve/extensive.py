"""The extensive form, or deterministic equivalent: all scenarios in one program, for one solver."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.budget import WRITING_S, Budget, OutOfTime, check_deadline
from hydrobid.engine.highs import Outcome, solve_program
from hydrobid.engine.integers.search import Effort, integer_solution
from hydrobid.engine.other_solvers import solve_with
from hydrobid.engine.program import Program
from hydrobid.engine.warm import WarmProgram
from hydrobid.model.coupling import Coupled, cvar_values, extensive_form
from hydrobid.option_names import option
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.wait_and_see import wait_and_see_bound
from hydrobid.solve.diagnosis import infeasibility
from hydrobid.solve.settings import Progress, Search, leaves_little_money, relative_gap
from hydrobid.solve.solution import Bound, Solution, Traced

# The time to put the scenarios in one matrix, for each column. That cannot be cut short, so it is
# only begun if this is left. Too little makes the bid late, and too much gives up needlessly.
STACKING_S = 2e-6
# A plan that the time limit leaves with a larger gap is dropped for a smaller tree's.
# A higher gap keeps the whole tree more often, with a poorer plan.
USELESS_GAP = 0.05


@dataclass(frozen=True, eq=False)
class Incumbent:
    """Another method's best bid, from which the extensive form starts."""

    values: Floats  # by scenario and column
    profits: Floats  # by scenario
    known: Progress


def solve_extensive(
    case: Case,
    compiled: Compiled,
    search: Search,
    incumbent: Incumbent | None = None,
    rounding: Effort | None = None,
) -> Solution:
    """With `rounding`, those heuristics come first, and the MIP solver runs only if they fail."""
    trace: list[Traced] = []

    def tell(now: Progress) -> None:
        known = now.bound, now.objective
        if known != (trace[-1][1:3] if trace else (inf, -inf)):
            trace.append(Traced(search.budget.elapsed_s, *known))
        search.tell(now)

    solution = _solved(case, compiled, replace(search, tell=tell), incumbent, rounding)
    last = solution.bound.value, compiled.objective(solution.values, case)
    return replace(solution, trace=[*trace, Traced(search.budget.elapsed_s, *last)])


def _solved(
    case: Case,
    compiled: Compiled,
    search: Search,
    incumbent: Incumbent | None,
    rounding: Effort | None,
) -> Solution:
    timer, budget = Budget.of(), search.until(has_plan=incumbent is not None)
    known = incumbent.known if incumbent else Progress("Building the extensive form")
    search.tell(known)
    with budget.enforced():
        check_deadline(STACKING_S * len(compiled.inputs) * len(compiled.template.base.gain))
        form = stacked(case, compiled)
        outcome = None if rounding is None else _rounded(form.program, rounding)
        if outcome is None and search.solver != "highs" and incumbent is None:
            search.tell(Progress("Solving"))
            seconds = min(budget.left_s, search.budget.left_s)
            outcome = solve_with(search.solver, form.program, search.target.gap, seconds)
    if incumbent is not None and search.reason_to_stop == "interrupted":
        outcome = Outcome(None, inf)  # HiGHS is not started, as its presolve cannot be cut short
    if outcome is None:
        outcome = _solved_by_highs(case, form, search, incumbent)

    if incumbent is not None:
        values = incumbent.values.ravel() if outcome.values is None else outcome.values
        # A bound below a plan that is known comes from the solver's tolerances.
        is_sound = outcome.bound >= known.objective - 1e-6 * (1 + abs(known.objective))
        bound = Bound.of(min(known.bound, outcome.bound if is_sound else inf))
        return Solution(form.scenario_values(values), bound, "extensive", timer.elapsed_s)
    if outcome.bound == -inf:
        search.tell(Progress("Looking for the limit that cannot be met"))
        wait_and_see_bound(case, compiled)  # one infeasible scenario is the simpler explanation
        raise infeasibility(case, compiled, form.program, range(len(compiled.inputs)))
    if outcome.values is None:
        raise OutOfTime(f"the solver found no valid bid in time. Raise {option('time_limit_s')}.")

    values, is_late = form.scenario_values(outcome.values), _is_late(search, budget)
    with budget.enforced():
        bound = (
            Bound.of(outcome.bound) if outcome.bound < inf else wait_and_see_bound(case, compiled)
        )
        gap = relative_gap(compiled.objective(values, case), bound.value)
        if is_late and gap > max(USELESS_GAP, search.target.gap):
            check_deadline(WRITING_S)
    stopped_by = search.reason_to_stop or ("time_limit" if is_late else "feasible")
    point_mw = form.point_mw(outcome.values)
    return Solution(values, bound, "extensive", timer.elapsed_s, stopped_by, point_mw)


def _is_late(search: Search, budget: Budget) -> bool:
    """Other solvers count in whole seconds, and so stop up to one early."""
    return min(budget.left_s, search.budget.left_s) <= 1


def stacked(case: Case, compiled: Compiled) -> Coupled:
    programs = [compiled.template.program(inputs) for inputs in compiled.inputs]
    sales = [compiled.columns["reserves", name, "sale_mw"] for name in case.open_reserves]
    decided_first = np.concatenate(sales) if sales else None
    return extensive_form(case, programs, compiled.template.sold, decided_first)


def _rounded(program: Program, effort: Effort) -> Outcome | None:
    solver = WarmProgram(program)
    if (relaxed := solver.relaxed(program, is_far=True)) is None:
        return None
    point = integer_solution(solver, program, relaxed, effort)
    return None if point is None else Outcome(point.values, relaxed.objective)


def _solved_by_highs(
    case: Case, form: Coupled, search: Search, incumbent: Incumbent | None
) -> Outcome:
    target, timer, start = search.target, Budget.of(), None
    before = incumbent.known if incumbent else Progress("Solving")
    if incumbent is not None:
        start = incumbent.values.ravel()
        if case.risk.weight:
            start = np.append(
                start, cvar_values(case.risk, case.tree.probability, incumbent.profits)
            )

    def known(objective: float, bound: float) -> Progress:
        return Progress(before.stage, max(objective, before.objective), min(bound, before.bound))

    def must_stop(objective: float, bound: float) -> bool:
        now = known(objective, bound)
        if has_plan := now.objective > -inf:
            search.listen()
        search.tell(now)
        # Where there is a fallback, a poor plan counts as none.
        is_useful = incumbent is not None or search.first_plan is None or now.gap <= USELESS_GAP
        if search.until(has_plan=is_useful and has_plan).left_s <= 0:
            return True
        is_past_limit = not target.must_reach_gap and timer.elapsed_s > target.extensive_form_s
        is_good_enough = is_past_limit and (incumbent is not None or leaves_little_money(now))
        return is_good_enough or (has_plan and search.reason_to_stop == "interrupted")

    def has_reached_gap(objective: float, bound: float) -> bool:
        return known(objective, bound).gap <= target.gap

    search.tell(before)
    return solve_program(
        form.program,
        gap=target.gap,
        start=start,
        watcher=must_stop,
        enough=None if incumbent is None else has_reached_gap,
        options={} if target.most_nodes is None else {"mip_max_nodes": target.most_nodes},
    )
