"""Reading the files of one case, so that all their faults are reported together."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import Any

from hydrobid.api.inputs import topology_of
from hydrobid.assets.state import State, in_volumes, state_problems
from hydrobid.assets.topology import Topology
from hydrobid.case.reader import CaseReader
from hydrobid.errors import Fault, InputError, Remarks, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.formats.state import read_sold, read_state
from hydrobid.formats.water_values import read_water_values
from hydrobid.horizon import day_at
from hydrobid.market.currency import agreed_currency
from hydrobid.market.rules import Market
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.schema import dotted


def read_case_files(
    topology: Topology | FilePath,
    tree: ScenarioTree | FilePath | None,
    market: Market,
    calendar: Calendar,
    day: date | None,
    *,
    grouping: str | None = None,
    state: State | FilePath | None = None,
    sold: FilePath | None = None,
    needs_end_values: bool = True,
) -> tuple[CaseReader, ScenarioTree | None]:
    faults: dict[str, list[Fault]] = {}
    reader = CaseReader(market, None, day, grouping)
    with collected(faults):
        reader = replace(reader, topology=topology_of(topology, needs_end_values))
    with collected(faults):
        if isinstance(state, State):
            problems = state_problems(state, reader.topology) if reader.topology else ()
            raise_faults("the state", [Fault(dotted(at), text) for at, text in problems])
        elif state is not None:
            state = read_state(state, reader.topology)
        if state is not None and reader.topology:
            reader = replace(reader, state=in_volumes(state, reader.topology))
    with collected(faults):
        reader = replace(reader, sold=None if sold is None else read_sold(sold, calendar))
    with collected(faults):
        if tree is not None and not isinstance(tree, ScenarioTree):
            tree = read_tree_file(tree, calendar, reader.faults)
    if faults:
        raise InputError(faults)
    assert tree is None or isinstance(tree, ScenarioTree)
    return reader, tree


@contextmanager
def collected(faults: dict[str, list[Fault]]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        for source, found in error.faults.items():
            faults.setdefault(source, []).extend(found)


def with_water_values(
    reader: CaseReader, folder: FilePath, tree: ScenarioTree, remarks: Remarks
) -> tuple[CaseReader, dict[str, Any]]:
    """With the stored cuts as the topology's end value, and what a summary says of them."""
    stored, topology = read_water_values(folder), reader.topology
    assert topology is not None
    agreed_currency({"the prices": reader.market.currency, str(folder): stored.summary["currency"]})
    day = reader.bid_day(tree.series["price"], tree.horizon)
    stored.remark_on(topology, day or day_at(tree.horizon.starts_s[0], reader.market.zone), remarks)
    kinds = {name: reader.series_kinds(name) or name for name in tree.series}
    valued = stored.valued(topology, reader.state, ScenarioTree(tree.data.rename(kinds)), remarks)
    return replace(reader, topology=valued), {
        "day": stored.summary["day"],
        "gap": stored.summary["gap"],
    }
