"""A bid's extensive form, handed to the user to solve, and taken back as a bid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.arrays import Bools, Floats
from hydrobid.case.case import Case
from hydrobid.case.joining import joined_case
from hydrobid.case.reserves import PRICE
from hydrobid.case.situation import Situation
from hydrobid.engine.highs import model_text, solve_program
from hydrobid.engine.warm import WarmProgram
from hydrobid.errors import HydrobidError, InfeasibleError, option_error, warn
from hydrobid.model.coupling import Coupled
from hydrobid.options import DEFAULT_GAP, BidOptions
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.compiler import Compiled, compile_case
from hydrobid.solve.extensive import stacked
from hydrobid.solve.head.whole_case import Solved
from hydrobid.solve.methods import tidied
from hydrobid.solve.open_model.labels import Label, for_all, labelled, plain_names, scenario_labels
from hydrobid.solve.open_model.named_model import NamedModel, two_stage_scenario
from hydrobid.solve.solution import NO_BOUND, Solution

BROKEN = 1e-4  # by which a solution may pass a limit, and that share of the limit again


@dataclass(frozen=True, eq=False)
class OpenForm:
    case: Case
    compiled: Compiled
    form: Coupled

    @classmethod
    def of(cls, tree: ScenarioTree, situation: Situation, options: BidOptions) -> OpenForm:
        case = joined_case(tree, situation, options)
        if options.orders != "curves":
            raise option_error(
                "orders", "blocks are chosen by a search, and not by one model. Bid curves."
            )
        if case.is_nonlinear:
            warn(
                "The river is not linear, so this is its model at the first heads. A bid corrects "
                "those, and its objective differs."
            )
        case = replace(
            case, open_reserves=tuple(n for n in case.reserves if f"{PRICE}:{n}" in case.given)
        )
        compiled = compile_case(case)
        return cls(case, compiled, stacked(case, compiled))

    @cached_property
    def _of_a_scenario(self) -> tuple[list[Label], list[Label]]:
        return scenario_labels(self.case)

    @cached_property
    def _labels(self) -> tuple[list[Label], list[Label]]:
        (columns, rows), names = self._of_a_scenario, self.case.tree.scenarios
        height, width = len(self.form.program.row_lower), len(self.form.program.gain)
        return for_all(names, columns, "shared", width), for_all(names, rows, "coupling", height)

    @cached_property
    def named(self) -> NamedModel:
        return NamedModel.of(self.form.program, *self._labels)

    def text(self, suffix: str) -> bytes:
        columns, rows = map(plain_names, self._labels)
        return model_text(self.form.program, columns, rows, suffix)

    def solved(self) -> Solved:
        """From the values that a solver has loaded into the model."""
        if self.case.is_nonlinear or self.case.open_reserves:
            raise HydrobidError(
                "with head, or with reserves for sale, a bid takes more than one solve. Use `bid`, "
                "with `extend` for your own constraints."
            )
        if (values := self._loaded()) is None:
            raise HydrobidError("the model has no solution yet. Solve it first.")
        by_scenario = tidied(self.form.scenario_values(values), self.case, self.compiled)
        solution = Solution(
            by_scenario, NO_BOUND, "extensive", 0, "feasible", self.form.point_mw(values)
        )
        return Solved(self.case, self.compiled, replace(solution, solver="the user's"))

    def duals(self) -> dict[str, xr.DataArray]:
        """With the whole numbers of the model's solution, or else of one that is found here."""
        program, probability = self.form.program, self.case.tree.probability
        if (values := self._loaded()) is None:
            values = solve_program(program, gap=DEFAULT_GAP).values
        whole, solver = np.flatnonzero(program.is_integer), WarmProgram(program)
        if values is None or not solver.relaxed(program.fixed(whole, values[whole].round())):
            raise InfeasibleError("the model has no solution. `bid` names the limit in the way.")
        rows = self._of_a_scenario[1]
        duals = solver.row_duals[: len(probability) * len(rows)].reshape(len(probability), -1)
        families: dict[str, list[int]] = {}
        for row, label in enumerate(rows):
            families.setdefault(label.family, []).append(row)
        unweighted, periods = duals / probability[:, None], self.compiled.template.base.row_period
        return {
            family: labelled(
                [rows[row] for row in own], unweighted[:, own], periods[own], self.case.tree
            )
            for family, own in families.items()
        }

    def scenario_model(self, name: str) -> Any:
        case, scenarios = self.case, self.case.tree.scenarios
        if case.price_points is None:
            raise option_error(
                "price_points", "two stages need fixed prices. Give some, or quantiles."
            )
        is_fan = (case.tree.leaders[:, 0] == np.arange(len(scenarios))).all()
        if case.risk.weight or case.open_reserves or not is_fan:
            raise HydrobidError(
                "two stages need a fan whose scenarios differ from the first period, with no risk "
                "weight and no reserves for sale. Give such a case."
            )
        return two_stage_scenario(case, self.compiled, self._of_a_scenario, scenarios.index(name))

    def _loaded(self) -> Floats | None:
        program = self.form.program
        if "named" not in vars(self) or (values := self.named.values(program)) is None:
            return None
        is_fractional = program.is_integer & (np.abs(values - values.round()) > BROKEN)
        is_broken = np.append(
            is_fractional | _is_outside(values, program.lower, program.upper),
            _is_outside(program.matrix @ values, program.row_lower, program.row_upper),
        )
        if is_broken.any():
            family, index = [*self._labels[0], *self._labels[1]][is_broken.argmax()]
            raise HydrobidError(
                f"the solution breaks {family}{list(index)}. Solve the whole model."
            )
        return values


def _is_outside(found: Floats, least: Floats, most: Floats) -> Bools:
    return np.abs(found - found.clip(least, most)) > BROKEN * (1 + np.abs(found))
