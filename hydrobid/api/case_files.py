"""Reading the files of one case, so that all their faults are reported together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from hydrobid.api.inputs import paths_of, topology_of
from hydrobid.assets.state import State, in_volumes, state_problems
from hydrobid.assets.topology import Topology
from hydrobid.case.extension import Extend, Extension
from hydrobid.case.situation import Situation
from hydrobid.downloads.inflow.gauges import Gauges, read_inflow
from hydrobid.errors import Fault, InputError, collected, option_error, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.facts.situation import FactFiles
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.formats.state import read_state
from hydrobid.market.rules import Market
from hydrobid.option_names import option
from hydrobid.scenarios.ensemble import Ensemble
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.schema import dotted

Files = FilePath | Sequence[FilePath] | None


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
    extend: Extend = None,
) -> tuple[Situation, ScenarioTree | None]:
    faults: dict[str, list[Fault]] = {}
    # The extension comes first, since it may register kinds that the topology holds.
    situation = Situation(market, None, day, grouping, extension=Extension.of(extend))
    with collected(faults):
        situation = replace(situation, topology=topology_of(topology, needs_end_values))
    with collected(faults):
        if isinstance(state, State):
            problems = state_problems(state, situation.topology) if situation.topology else ()
            raise_faults("the state", [Fault(dotted(at), text) for at, text in problems])
        elif state is not None:
            state = read_state(state, situation.topology)
        if state is not None and situation.topology:
            situation = replace(situation, state=in_volumes(state, situation.topology))
    with collected(faults):
        situation = FactFiles(sold=sold).read_into(situation, calendar, 0)
    with collected(faults):
        if tree is not None and not isinstance(tree, ScenarioTree):
            tree = read_tree_file(tree, calendar, situation.faults)
    if faults:
        raise InputError(faults)
    assert tree is None or isinstance(tree, ScenarioTree)
    return situation, tree


def with_facts(
    situation: Situation,
    calendar: Calendar,
    first_s: int,
    *,
    sold: FilePath | None,
    trades: Files,
    outages: Files,
) -> Situation:
    """From `first_s` on, or from an earlier state. The market must have its currency by now."""
    since_s = min(first_s, situation.state.time_s) if situation.state else first_s
    files = FactFiles(_paths(trades), _paths(outages), sold=sold)
    return files.read_into(situation, calendar, since_s)


def _paths(files: Files) -> list[FilePath] | None:
    return None if files is None else paths_of(files)


def inflow_in(
    files: Files, gauges: Gauges | None, situation: Situation, calendar: Calendar
) -> Ensemble | None:
    assert situation.topology is not None
    if not (paths := _paths(files)):
        if gauges:
            raise option_error("gauges", f"it has no effect without {option('inflows')}. Add that.")
        return None
    if not (reservoirs := situation.topology.inflows_m3s):
        raise option_error("inflows", "the topology has no reservoir. Leave it out.")
    return read_inflow(paths, gauges or {}, calendar, reservoirs)
