"""Reading the files of one case, so that all their faults are reported together."""

from __future__ import annotations

from dataclasses import replace
from datetime import date

from hydrobid.api.inputs import topology_of
from hydrobid.assets.state import State, in_volumes, state_problems
from hydrobid.assets.topology import Topology
from hydrobid.case.reader import CaseReader
from hydrobid.errors import Fault, InputError, collected, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.formats.state import read_sold, read_state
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
