"""What the blocks of all asset kinds have in common.

A block's variables are indexed by period first. Its `profit` maps the names of profit terms to
expressions, and its `limits` are the lower bounds that faulty data can put out of reach. It
may have an `auxiliary_objective`, a `last_resort_cost` and a `steadiness_cost`, which enter the
objective but not the profit. Its `indicators` are whole numbers that allow a flow only at some
bound. They are easy to round in the plan with the least `tie_break_weight`. A block with a store
lists the rows of its `store_balance`, and `mark` gives a variable a `Role`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
from pyomo.core import Binary, UnitInterval

from hydrobid.arrays import Floats

Block = Any  # Pyomo has no type annotations
Expression = Any

# One scenario's series by period: numbers, or symbols that stand for any scenario's numbers.
Series = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Limit:
    """The lower bound of a variable, under the topology key that sets it."""

    variable: str
    key: str
    unit: str
    periods: range
    physical_least: float | None = None  # a target that only steers the plan gives way to this
    is_margin: bool = False  # the variable is how far the limit is kept, and not what it limits
    is_series: bool = False  # the key names a series of the tree


class Role(Enum):
    """What a variable is for. The planning asks for a role, and so needs no variable's name."""

    SETS_POWER = auto()  # a volume sold, or the load of an asset that the weather does not drive
    CHARGE = auto()  # power that an asset beside the river takes at will
    DISCHARGE = auto()  # or that it gives at will
    SWITCHES = auto()  # counts a start or a stop
    SLACK = auto()  # zero where a limit or an obligation is kept, and negative where it is not
    GIVES_WAY = auto()  # a slack that is negative only as a last resort
    RETURNS = auto()  # of those, how far a store still is outside its range
    ROUNDING = auto()  # a deviation from the position that is too small to start a unit for
    MOVES = auto()  # MW by which an asset leaves the standing plan
    AFTER_AUCTION = auto()  # power that is traded intraday, or settled as imbalance


def mark(block: Block, role: Role, variable: Any) -> None:
    block.roles = [*getattr(block, "roles", ()), (role, variable)]


def keep_within(
    block: Block, variable: Any, name: str, series: Series, periods: Sequence[int]
) -> None:
    """Bound a variable by the series `least NAME` and `most NAME`. Rows would be slower."""
    least, most = series[f"least {name}"], series[f"most {name}"]
    if not isinstance(least[0], float):
        block.ranges = [*getattr(block, "ranges", ()), (variable, name, periods)]
        return
    for t in periods:
        lower = -np.inf if variable[t].lb is None else variable[t].lb
        upper = np.inf if variable[t].ub is None else variable[t].ub
        variable[t].bounds = tuple(np.clip([least[t], most[t]], lower, upper).tolist())


def earliness_weights(hours: Floats) -> list[float]:
    """Weights by period, under which a flow costs less the later it comes."""
    return (hours * (2 - hours.cumsum() / hours.sum())).tolist()


def whole_then_relaxed(whole_periods: range) -> Callable[[Block, int], Any]:
    return lambda _, t: Binary if t in whole_periods else UnitInterval
