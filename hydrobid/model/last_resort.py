"""What gives way only when nothing else can: the position, a hard limit, or a store's range.

A block's `last_resort_cost` is no money. It only makes a plan avoid these as far as it can.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pyomo.core import Constraint, Var, quicksum

from hydrobid.case.case import Case
from hydrobid.model.parts import Block, Expression, Role, mark

# For each MWh, in multiples of the case's price scale. Less could be outweighed by a start or by
# the water's value, and more makes the program harder to solve accurately.
LAST_RESORT = 100
# What a unit of each quantity may be worth in MWh, at a head of about 1000 m.
MWH_PER_UNIT = {"mw": 1, "mwh": 1, "m3s": 10, "mm3": 3000, "m": 3000, "running": 100}


def add_last_resort_cost(block: Block, mwh: Expression, case: Case) -> None:
    cost = LAST_RESORT * case.price_scale * mwh
    block.last_resort_cost = getattr(block, "last_resort_cost", 0) + cost


def add_giving_way(block: Block, slack: Any, mwh_per_unit: Sequence[float], case: Case) -> None:
    """For a slack that is negative in the periods in which something gives way."""
    mark(block, Role.GIVES_WAY, slack)
    add_last_resort_cost(block, -quicksum(mwh_per_unit[t] * slack[t] for t in slack), case)


def add_return_to_range(
    block: Block, held: Any, least: float, most: float, mwh_per_unit: float, case: Case
) -> list[Expression]:
    """For a store whose bounds let it lie outside its range. Returns what it holds within that."""
    within = list(held.values())
    for name, sign, limit in (("below", 1, least), ("above", -1, most)):
        farthest = {t: sign * ((held[t].lb if sign > 0 else held[t].ub) - limit) for t in held}
        if not (periods := [t for t, distance in farthest.items() if distance < 0]):
            continue
        slack = Var(periods, bounds=(None, 0))
        block.add_component(f"{name}_range_slack", slack)
        mark(block, Role.SLACK, slack)
        mark(block, Role.RETURNS, slack)
        for t in periods:
            within[t] = within[t] - sign * slack[t]
        rows = {t: sign * (held[t] - limit) >= slack[t] for t in periods}
        block.add_component(f"{name}_range", Constraint(periods, rule=rows))
        # By period and not by hour, or the last minutes of a return would count for too little.
        add_giving_way(block, slack, [mwh_per_unit] * len(within), case)
    return within
