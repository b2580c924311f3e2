"""Progressive hedging (Rockafellar and Wets) on mpi-sppy.

1. Solve each scenario's relaxation with its multipliers and a proximal term.
2. Project the solutions onto "ordered by price", where the plain method takes their average.
3. Add rho times the residual to the multipliers.
"""

from __future__ import annotations

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import (
    ConcreteModel,
    Objective,
    Param,
    TransformationFactory,
    Var,
    maximize,
    quicksum,
    value,
)

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.engine.budget import (
    OutOfTime,
    check_deadline,
    seconds_left,
)
from hydrobid.engine.other_solvers import explained_failures
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import InputError
from hydrobid.model.scenario import add_scenario, decisions
from hydrobid.solve.decomposition.consensus import Coupling, Iterate
from hydrobid.solve.decomposition.scenario_pool import ScenarioPool
from hydrobid.solve.decomposition.stepper import Stepper

# The interfaces that keep a model between solves. Of them, only HiGHS's has no quadratic term.
PERSISTENT = {"highs": "appsi_highs", "cplex": "cplex_persistent"}
QUADRATIC = ("cplex", "gurobi", "xpress", "mosek")
# Of the linearised proximal term. A smaller one is nearer to the parabola, and adds more cuts.
LINEARISATION_TOLERANCE = 1e-5


class ProgressiveHedging(Stepper):
    """Each step is one iteration of mpi-sppy's PH, on all ranks."""

    def __init__(self, pool: ScenarioPool, case: Case, solver: str, team: Team) -> None:
        super().__init__(pool)
        if len(team) > (count := len(case.tree.scenarios)):
            problem = f"hedging needs a scenario for each rank. Start at most {count} ranks."
            raise InputError.single("the MPI job", "", problem)
        self._case, self._solver, self._team = case, solver, team
        self._is_started = False

    def step(self, iterate: Iterate) -> Iterate:
        team, coupling = self._team, iterate.coupling
        if not self._is_started:
            origin = coupling.probability @ iterate.consensus
            arguments = self._case, coupling, origin, self._solver, team.communicator is not None
            team.make("hedging", _Rank, [arguments] * len(team))
            team.call("hedging", _Rank.start, [()] * len(team))
            self._is_started = True
        return team.call("hedging", _Rank.step, [()] * len(team))[0]


class _Rank:
    """One rank's scenarios. PH sees a link as (value - origin) / width, so all have one scale."""

    def __init__(
        self, case: Case, coupling: Coupling, origin: Floats, solver: str, on_mpi: bool
    ) -> None:
        self._case, self._coupling, self._origin, self._solver = case, coupling, origin, solver
        self._width = coupling.links.width
        options = {
            "solver_name": PERSISTENT.get(solver, solver),
            "PHIterLimit": 1,
            "defaultPHrho": 1.0,
            "convthresh": -1.0,
            "verbose": False,
            "display_progress": False,
            "linearize_proximal_terms": not solver.startswith(QUADRATIC),
            "proximal_linearization_tolerance": LINEARISATION_TOLERANCE,
        }
        with self._quietly(), PauseGC():
            ordered_hedging = _ordered_hedging(on_mpi)
            names = [f"scenario{s}" for s in range(len(case.tree.scenarios))]
            self._hedging = ordered_hedging(options, names, self._scenario, rho_setter=self._rho)
            self._hedging.rank = self
        check_deadline()

    def start(self) -> None:
        with self._quietly(), PauseGC():
            self._hedging.PH_Prep()
            self._hedging.Iter0()
            self.iterate = Iterate.first(self._coupling, *self._gathered())

    def step(self) -> Iterate | None:
        with self._quietly():
            self._hedging.iterk_loop()
            solutions, profits = self._gathered()
        self.iterate = self.iterate.after(solutions, profits, solutions - self.iterate.consensus)
        return None if self._hedging.cylinder_rank else self.iterate

    def set_consensus(self) -> None:
        """Replace PH's average by our projection, so that its multipliers follow the iterate's."""
        for model in self._hedging.local_scenarios.values():
            if self._case.risk.weight:
                model.profit_weight.set_value(self.iterate.penalty(model.position).profit_weight)
            consensus = (self.iterate.consensus[model.position] - self._origin) / self._width
            for key, target in zip(model._mpisppy_data.nonant_indices, consensus, strict=True):
                model._mpisppy_model.xbars[key] = float(target)

    def _gathered(self) -> tuple[Floats, Floats]:
        """All ranks' links and profits."""
        local = {
            model.position: [*(link.value for link in model.link.values()), value(model.profit)]
            for model in self._hedging.local_scenarios.values()
        }
        parts = self._hedging.mpicomm.allgather(local) if self._hedging.n_proc > 1 else [local]
        found = {s: values for part in parts for s, values in part.items()}
        table = np.array([found[s] for s in range(len(found))])
        return self._origin + self._width * table[:, :-1], table[:, -1]

    def _scenario(self, name: str) -> Any:
        from mpisppy.utils.sputils import attach_root_node

        case = self._case
        model = ConcreteModel(name)
        model.position = s = int(name.removeprefix("scenario"))
        try:
            check_deadline()
            add_scenario(model, case, {k: values.tolist() for k, values in case.series(s).items()})
        except OutOfTime:
            # The other ranks wait for this one in mpi-sppy's set-up, which a stand-in can finish.
            model = ConcreteModel(name)
            model.link = Var(range(len(self._width)))
            model.objective = Objective(expr=0, sense=maximize)
        else:
            self._add_links(model)
        attach_root_node(model, 0, [model.link])
        model._mpisppy_probability = float(case.tree.probability[s])
        return model

    def _add_links(self, model: Any) -> None:
        case, entries = self._case, self._coupling.links.matrix
        columns = decisions(model)
        model.link = Var(range(len(self._width)))

        @model.Constraint(model.link.index_set())
        def link_value(m: Any, i: int) -> Any:
            row = entries.where(entries.rows == i)
            terms = zip(row.values.tolist(), row.columns.tolist(), strict=True)
            total = quicksum(factor * columns[column] for factor, column in terms)
            return total == float(self._origin[i]) + float(self._width[i]) * m.link[i]

        # Relaxed, the iterations converge and give a bound. Whole numbers come with the bid.
        TransformationFactory("core.relax_integer_vars").apply_to(model)
        model.profit_weight = Param(initialize=1.0, mutable=bool(case.risk.weight))
        model.objective = Objective(expr=model.profit_weight * model.profit, sense=maximize)

    def _rho(self, model: Any) -> list[tuple[int, float]]:
        scaled = self._coupling.links.rho * self._width**2
        return list(zip(map(id, model.link.values()), scaled.tolist(), strict=True))

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        with explained_failures(self._solver), redirect_stdout(io.StringIO()):
            yield


def _ordered_hedging(on_mpi: bool) -> Any:
    """mpi-sppy's PH class, with our projection and our deadline.

    mpi-sppy starts MPI on import if it can, so outside an MPI job mpi4py is hidden from it.
    """
    is_hidden = not on_mpi and "mpi4py" not in sys.modules
    if is_hidden:
        sys.modules["mpi4py"] = None  # type: ignore[assignment]
    try:
        from mpisppy.opt.ph import PH
    finally:
        if is_hidden:
            del sys.modules["mpi4py"]

    class OrderedHedging(PH):  # type: ignore[misc]
        def Compute_Xbar(self, verbose: bool = False) -> None:
            self.rank.set_consensus()

        def _create_solvers(self, *arguments: Any) -> None:
            """One scenario at a time, so that the deadline is checked between them."""
            scenarios: dict[str, Any] = self.local_scenarios  # type: ignore[has-type]
            with self._until_the_deadline():
                for name, model in scenarios.items():
                    check_deadline()
                    self.local_scenarios = {name: model}
                    super()._create_solvers(*arguments)
            self.local_scenarios = scenarios

        def solve_loop(self, *arguments: Any, **keywords: Any) -> None:
            with self._until_the_deadline():
                super().solve_loop(*arguments, **keywords)

        def solve_one(self, *arguments: Any, **keywords: Any) -> Any:
            check_deadline()
            return super().solve_one(*arguments, **keywords)

        @contextmanager
        def _until_the_deadline(self) -> Iterator[None]:
            """All ranks give up together, or the others would wait for this one for ever."""
            with suppress(OutOfTime):
                yield
            if self.allreduce_or(seconds_left() <= 0):
                check_deadline(np.inf)

    return OrderedHedging
