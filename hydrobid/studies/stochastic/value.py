"""The value of the stochastic solution, and of perfect information (Birge and Louveaux)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.budget import WRITING_S
from hydrobid.engine.parallel.team import Team
from hydrobid.option_names import option
from hydrobid.options import DEFAULT_RATIOS
from hydrobid.planning.bidding import Built
from hydrobid.scenarios.risk import Risk
from hydrobid.scenarios.tree import fan_of
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.each_scenario import each_scenario
from hydrobid.solve.head.whole_case import Solved
from hydrobid.solve.settings import Search, Target
from hydrobid.studies.stochastic.problem import Problem, require_all
from hydrobid.summary import summary_of

FOR_THE_BID = 0.5  # of the time limit
ALONE = Target(1e-6, must_reach_gap=False)  # the figures are differences of nearly equal profits


def value_of_information(problem: Problem) -> tuple[dict[str, Any], pd.DataFrame]:
    """The summary, and each scenario's profit under the three ways of deciding."""
    search, case = problem.step.search, problem.case()
    bid, of_bid = problem.bid(search.budget.share(FOR_THE_BID))
    search, tree = search.within(search.budget.less(WRITING_S)), case.tree
    stochastic = bid.schedule["profit"].reindex(scenario=list(tree.scenarios)).to_numpy()
    foreseen, bounds = _wait_and_see(case, search, problem.step.workers)
    # One who knows the scenario can always do as the bid does, whatever the search has found.
    foreseen = np.fmax(foreseen, stochastic)
    mean_mw = _mean_scenarios_mw(problem, search)
    mean_value = problem.profits(np.broadcast_to(mean_mw, (len(foreseen), *mean_mw.shape)), search)

    def objective(profits: Floats) -> float:
        return case.risk.objective(profits, tree.probability)

    figures = {key: of_bid[key] for key in ("name", "day", "currency", "scenarios", "extension")}
    figures |= {
        "stochastic": of_bid["objective"],
        "wait_and_see": objective(foreseen),
        "mean_value": objective(mean_value),
        "evpi": objective(foreseen) - of_bid["objective"],
        "vss": of_bid["objective"] - objective(mean_value),
        "stochastic_bound": of_bid["bound"],
        "wait_and_see_bound": objective(np.maximum(bounds, foreseen)),
        "bound_kind": of_bid["bound_kind"],
    }
    warnings, notes = list(of_bid["warnings"]), list(of_bid["notes"])
    if not case.may_deviate:
        surplus, shortfall = DEFAULT_RATIOS
        notes.append(
            "Where a scenario cannot deliver the mean scenario's volumes, a surplus earns "
            f"{surplus:g} times the price, and a shortfall costs {shortfall:g} times it. Give "
            f"{option('imbalance')} to let the bid deviate too."
        )
    if (open_gap := of_bid["gap_money"] or 0) > 0.1 * max(min(figures["evpi"], figures["vss"]), 10):
        warnings.append(
            f"The bid's gap is {open_gap:,.0f}, so VSS may be that much larger, and EVPI that much "
            f"smaller. Give a smaller {option('gap')}."
        )
    profits = {"stochastic": stochastic, "wait_and_see": foreseen, "mean_value": mean_value}
    table = pd.DataFrame({"scenario": tree.scenarios, "probability": tree.probability} | profits)
    return summary_of(figures, warnings, notes), table


class _Foresight:
    def __init__(self, case: Case, compiled: Compiled, _: None) -> None:
        self._case, self._compiled = _for_one(case), compiled

    def profit_and_bound(self, s: int) -> tuple[float, float]:
        only = np.array([s])
        case, compiled = self._case.of_scenarios(only), self._compiled.of_scenarios(only)
        solved = _solved(Built(case, compiled, ScenarioPool.of(case, compiled, Team()), 0))
        return solved.step().profit, solved.solution.bound.value


def _for_one(case: Case) -> Case:
    """One who knows the prices needs no curve, and runs no risk."""
    return replace(case, risk=Risk(), price_points=None, step_starts=None)


def _solved(built: Built) -> Solved:
    return built.searched(Search(target=ALONE)).final


def _wait_and_see(case: Case, search: Search, workers: int | Team | None) -> Floats:
    with each_scenario(case, _Foresight, None, search, workers) as each:
        found = each.as_many_as_fit(
            _Foresight.profit_and_bound, range(len(case.price)), "Foreseeing"
        )
    require_all(len(found), case)
    return np.transpose(found)


def _mean_scenarios_mw(problem: Problem, search: Search) -> Floats:
    """What it sells, by group and period of the bid day."""
    tree = problem.step.tree
    mean = {name: (tree.probability @ values)[None] for name, values in tree.series.items()}
    case = _for_one(problem.on(fan_of(mean, tree.horizon, currency=tree.currency)).case())
    with search.budget.enforced():
        solved = _solved(Built.of(case, search, search.budget, Team()))
    return solved.solution.values[0, solved.compiled.template.sold[:, : len(case.bid_periods)]]
