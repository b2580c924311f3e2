"""Running a user's extension on a scenario, and checking that every method can take the result."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo.core import Constraint, Objective, SOSConstraint, Var
from pyomo.core.expr import identify_variables, polynomial_degree

from hydrobid.case.case import Case
from hydrobid.case.extension import failure
from hydrobid.errors import InputError, quoted
from hydrobid.horizon import moment_at
from hydrobid.model.parts import Block, Expression, Series

EXTENSION = "extension"  # the section of its variables
TERM = "extension_terms"  # the profit term of all that it adds


def add_extension(scenario: Block, case: Case, series: Series) -> None:
    """Its variables are listed in `own_variables`."""
    scenario.own_variables = []
    if (extension := case.extension) is None:
        return
    scenario.periods, scenario.bid_periods = range(len(case.horizon)), case.bid_periods
    scenario.hours, scenario.price = case.horizon.hours.tolist(), series["price"]
    scenario.times = [moment_at(start_s, case.zone) for start_s in case.horizon.starts_s.tolist()]
    known = {id(part) for part in scenario.component_objects()}
    terms = dict(scenario.profit_terms)
    try:
        extension.function(scenario)
    except (Exception, SystemExit) as error:
        raise failure(extension.name, error) from None
    added = [part for part in scenario.component_objects() if id(part) not in known]
    scenario.own_variables = [part for part in added if part.ctype is Var and len(part)]
    earned = {n: term for n, term in scenario.profit_terms.items() if term is not terms.get(n)}
    scenario.profit_terms = terms | {TERM: sum(t - terms.get(n, 0) for n, t in earned.items())}
    for single in scenario.component_data_objects(Var):
        if single.fixed:  # only bounds are read
            single.bounds, single.fixed = (single.value, single.value), False
    inputs = {id(value) for values in series.values() for value in values}
    for name, problem in _problems(added, earned, inputs):
        raise InputError.single(extension.name, quoted(name), problem)


def own_periods(scenario: Block, first_indices: list[Any]) -> list[int]:
    """A variable that is not by period is decided last, when all is known."""
    if set(scenario.bid_periods) <= set(first_indices) <= set(scenario.periods):
        return first_indices
    return [scenario.periods[-1]] * len(first_indices)


def _problems(
    added: list[Any], earned: dict[str, Expression], inputs: set[int]
) -> Iterator[tuple[str, str]]:
    expressions = list(earned.items())
    for part in added:
        if part.ctype is Objective:
            yield part.name, "the objective is the profit. Add to scenario.profit_terms instead."
        elif part.ctype is SOSConstraint:
            yield part.name, "no method takes special ordered sets. Use binary variables."
        elif part.ctype is Constraint:
            expressions += [(row.name, row.expr) for row in part.values()]
            for row in part.values():
                if not all(map(_is_number, row.to_bounded_expression(False)[::2])):
                    yield row.name, "its limits must be numbers. Write it as two constraints."
        elif part.ctype is Var and not all(
            _is_number(v.lower) and _is_number(v.upper) for v in part.values()
        ):
            yield part.name, "its bounds must be numbers. Write them as constraints."
    for name, expression in expressions:
        if not _is_linear(expression, inputs):
            yield name, "it is not linear, and no method takes that. Make it piecewise linear."


def _is_number(limit: Any) -> bool:
    return limit is None or not list(identify_variables(limit))


def _is_linear(expression: Expression, inputs: set[int]) -> bool:
    """In the decisions, and in the scenario's numbers. One of each may be multiplied."""
    variables = list(identify_variables(expression))
    for is_input in (True, False):
        held = [variable for variable in variables if (id(variable) in inputs) == is_input]
        for variable in held:
            variable.fixed = True
        degree = polynomial_degree(expression)
        for variable in held:
            variable.fixed = False
        if degree not in (0, 1):
            return False
    return True
