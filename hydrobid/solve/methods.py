"""The choice between solution methods."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hydrobid.model.case import Case
from hydrobid.model.scenario import tidy
from hydrobid.solve.compiler import Compiled
from hydrobid.solve.extensive import solve_extensive
from hydrobid.solve.settings import Search, Solution


def solve(case: Case, compiled: Compiled, search: Search) -> Solution:
    return _tidied(solve_extensive(case, compiled, search), case, compiled)


def _tidied(solution: Solution, case: Case, compiled: Compiled) -> Solution:
    """Without the solver's tolerances, and without slack that earns nothing."""
    base = compiled.template.base
    values = solution.values.clip(base.lower, base.upper)
    values[:, base.is_integer] = values[:, base.is_integer].round()
    parts = {key: values[:, columns] for key, columns in compiled.columns.items()}
    tidy(parts, case)
    for key, columns in compiled.columns.items():
        values[:, columns] = parts[key]
    return replace(solution, values=np.add(values, 0.0, out=values))  # no negative zeros
