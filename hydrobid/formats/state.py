"""The state file, and the table of volumes that are sold already."""

from __future__ import annotations

import numpy as np
import yaml

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.state import State, state_problems
from hydrobid.assets.topology import Topology
from hydrobid.files.cells import labels
from hydrobid.files.table import read_table
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.files.yaml_document import read_document


def read_state(path: FilePath, topology: Topology | None) -> State:
    return read_document(path).checked(
        State, lambda state: state_problems(state, topology) if topology else ()
    )


def state_bytes(state: State) -> bytes:
    data = {key: value for key, value in state.model_dump(mode="json").items() if value}
    return yaml.safe_dump(data, sort_keys=False, allow_unicode=True).encode()


def read_sold(path: FilePath, calendar: Calendar) -> dict[str | None, tuple[Ints, Floats]]:
    """Times and volumes by group, which is None where the table names none."""
    table = read_table(path)
    volumes, groups = table.position("sold mw", "volume mw"), table.position("group")
    if volumes is None:
        raise table.header_error("there is no column sold_mw. Add it.")
    names = np.array([None] * len(table.lines) if groups is None else labels(table.columns[groups]))
    found = {}
    for name in dict.fromkeys(names.tolist()):
        part = table.rows(np.flatnonzero(names == name))
        times_s, order = part.distinct_times(calendar)
        found[name] = np.nan_to_num(times_s).astype(np.int64), part.numbers([volumes])[0][order]
    table.raise_faults()
    return found
