"""What each column and row of a program stands for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from pyomo.core import Constraint

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.kinds import KINDS
from hydrobid.case.case import Case
from hydrobid.model.scenario import decisions
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.compiler import symbolic_model
from hydrobid.solve.schedule import RIVER


class Label(NamedTuple):
    family: str  # such as units_on
    index: tuple[Any, ...]  # type: ignore[assignment]  # such as the scenario, the unit and the period


def scenario_labels(case: Case) -> tuple[list[Label], list[Label]]:
    """Of one scenario's columns, and of its rows."""
    model = symbolic_model(case, case.series())
    rows = model.component_data_objects(Constraint, active=True)
    return list(map(_label, decisions(model))), list(map(_label, rows))


def _label(single: Any) -> Label:
    names, index = list[str](), list[Any]()
    while single.parent_block() is not None:
        own = single.index()
        names.insert(0, single.parent_component().local_name)
        index[:0] = own if isinstance(own, tuple) else () if own is None else (own,)
        single = single.parent_block()
    return Label("_".join(names), tuple(index))


def for_all(
    scenarios: Sequence[str], labels: Sequence[Label], more: str, count: int
) -> list[Label]:
    """Each scenario's in turn, and then so many of another family that there are `count`."""
    every = [Label(family, (name, *index)) for name in scenarios for family, index in labels]
    return every + [Label(more, (i,)) for i in range(count - len(every))]


def plain_names(labels: Sequence[Label]) -> list[str]:
    """Distinct, and of the characters that every reader of MPS and LP files takes."""
    names = [
        re.sub(r"[^\w(),]", "_", f"{family}({','.join(map(str, index))})", flags=re.ASCII)[:240]
        for family, index in labels
    ]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name}_{i}" for i, name in enumerate(names)]


def labelled(
    labels: Sequence[Label], values: Floats, periods: Ints, tree: ScenarioTree
) -> xr.DataArray:
    """One family's values, by scenario and label. `periods` holds each label's own."""
    family = labels[0].family
    nouns = {name: part.dimension for name, part in RIVER.items()}
    nouns |= {name: kind.noun for name, kind in KINDS.items()}
    noun = next((n for section, n in nouns.items() if family.startswith(f"{section}_")), "name")
    levels: dict[str, Any] = {}
    for i, level in enumerate(zip_longest(*(label.index for label in labels), fillvalue=0)):
        if "time" not in levels and np.array_equal(level, periods):
            levels["time"] = tree.data.indexes["time"][periods]
        else:
            levels[noun if i == 0 and isinstance(level[0], str) else f"index_{i}"] = list(level)
    array = xr.DataArray(values, {"scenario": list(tree.scenarios)}, ("scenario", "row"), family)
    if not levels:
        return array.squeeze("row")
    index = pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))
    return array.assign_coords(xr.Coordinates.from_pandas_multiindex(index, "row")).unstack()
