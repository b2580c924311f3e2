"""Why a case has no solution: which limit of which asset, and when."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import networkx as nx
import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.kinds import KINDS
from hydrobid.case.case import Case
from hydrobid.engine.budget import (
    Budget,
    OutOfTime,
)
from hydrobid.engine.highs import solve_program
from hydrobid.engine.program import Program
from hydrobid.engine.sparse import Sparse
from hydrobid.errors import InfeasibleError, quoted
from hydrobid.option_names import option
from hydrobid.solve.compiler import Compiled

SMALLEST_BREACH = 1e-6  # anything smaller is the solver's noise
SEARCH_SECONDS = 60  # a longer search may name the limit, but keeps the user waiting for the error
# A rule gives way before what is physical does, though it may count in much smaller units.
WEIGHTS = {"rules": 1e-4, "reaches": 1e-3, "tunnels": 1e-3, "reserves": 1e-5}
REMEDIES = {
    "reservoirs": "Lower that limit, or check the initial volume, the inflow and the waterways.",
    "reaches": "Raise it, or give the flood another way.",
    "tunnels": "Check it, or give the water another way.",
    "rules": "Ease it, or give the limit a penalty to make it soft.",
    "groups": "Allow more to be bought, or lower the site's and the batteries' own load.",
    "reserves": "It needs room, water or charge, and a way to the grid. Add providers, buy some "
    "back, or give the reserve a penalty_per_mw_h.",
}


def infeasibility(
    case: Case, compiled: Compiled, program: Program, scenarios: Sequence[int]
) -> InfeasibleError:
    """Let the limits give way in a program that holds these scenarios, and name those that do."""
    if not compiled.limits and not case.extension:
        return InfeasibleError("the solver found no solution. Look for a figure that is far off.")
    lines = _limits_in_the_way(case, compiled, program, scenarios) if compiled.limits else []
    if case.extension:
        lines.append(f"The extension {quoted(case.extension.name)} may be in the way. Check it.")
    return InfeasibleError("no schedule meets every limit:\n" + "\n".join(f"  {x}" for x in lines))


def _limits_in_the_way(
    case: Case, compiled: Compiled, program: Program, scenarios: Sequence[int]
) -> list[str]:
    width = len(compiled.template.base.gain)
    by_limit = [compiled.limit_columns(*limit) for limit in compiled.limits]
    # Overdrawing a reservoir to spare one below it would blame the wrong asset, so it costs more.
    graph = case.topology.graph
    weights = [
        1 + len(nx.descendants(graph, ("reservoir", asset)))
        if section == "reservoirs"
        else WEIGHTS.get(section, 1)
        for section, asset, _ in compiled.limits
    ]
    elastic = _elastic(
        program,
        (np.concatenate(by_limit) + width * np.arange(len(scenarios))[:, None]).ravel(),
        np.tile(np.repeat(weights, [len(columns) for columns in by_limit]), len(scenarios)),
    )
    found, lines = None, []
    with suppress(OutOfTime), Budget.of(SEARCH_SECONDS).enforced():
        found = solve_program(elastic, gap=1e-6, watcher=lambda *_: False).values
    if found is not None:
        values = found[: width * len(scenarios)].reshape(len(scenarios), width)
        lines = _breaches(case, compiled, values, scenarios)
    if not lines:
        lines = [
            "the solver found no solution, and no single limit is to blame. "
            f"Try {option('imbalance')}."
        ]
    elif len(scenarios) > 1:
        lines.append(
            "Each scenario alone may be feasible, but not with shared decisions, whole units and "
            "volumes that rise with price. "
            f"{option('imbalance')} lets delivery differ from the bid."
        )
    return lines


def _elastic(program: Program, columns: Ints, weights: Floats) -> Program:
    """The same constraints, where only the total breach of these lower bounds counts."""
    count, lower = len(columns), program.lower.copy()
    lower[columns] = -np.inf
    free = replace(program, lower=lower, gain=np.zeros_like(program.gain), offset=0.0)
    free = free.constrained(free.picking(columns), program.lower[columns], np.full(count, np.inf))
    each = np.arange(count)
    breach = Sparse.of(len(program.row_lower) + each, each, 1, (len(free.row_lower), count))
    return free.extended(breach, np.inf, -weights)


def _breaches(
    case: Case, compiled: Compiled, values: Floats, scenarios: Sequence[int]
) -> list[str]:
    lines = []
    for section, asset, limit in compiled.limits:
        columns = compiled.limit_columns(section, asset, limit)
        least = compiled.template.base.lower[columns]
        short = least - values[:, columns]
        if short.max() <= SMALLEST_BREACH:
            continue
        first, s = np.argwhere(short.T > SMALLEST_BREACH)[0]
        what = f"limits.{asset}" if section == "rules" else f"{section}.{asset}.{limit.key}"
        if section == "rules" and case.rules[asset][0] not in case.topology.limits.values():
            what = f"the timetable of {'.'.join(asset.split('.')[:-1])}"
        if limit.is_series:
            what = f"the tree's {limit.key}:{asset}"
        elif not limit.is_margin:
            what += f": {least[first]:g} {limit.unit}"
        remedy = KINDS[section].remedy if section in KINDS else REMEDIES[section]
        lines.append(
            f"{what} cannot be met in the "
            f"period from {case.horizon.label(limit.periods[first], case.zone)}, in scenario "
            f"{quoted(case.tree.scenarios[scenarios[s]])}. It falls short by up to "
            f"{f'{short[s].max():.4g} {limit.unit}'.strip()}. {remedy}"
        )
    return lines
