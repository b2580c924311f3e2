"""Adding a kind of asset from outside the package. Only code can do that, and never a file."""

from __future__ import annotations

from collections.abc import Iterator

from hydrobid.assets.asset import GridAsset
from hydrobid.assets.kinds import KINDS
from hydrobid.assets.limits import QUANTITIES
from hydrobid.assets.state import State
from hydrobid.assets.topology import Topology
from hydrobid.errors import Fault, quoted, raise_faults

# What the model and result.nc call their other parts.
OTHER_SECTIONS = ("units", "pumps", "conduits", "planes", "rules", "connections")
OTHER_NOUNS = (*QUANTITIES, "junction", "rule", "group", "reserve", "provider", "grid", "sea")


def register_kind(kind: type[GridAsset]) -> None:
    """Let topologies, trees and states hold assets of this kind."""
    if _is_an_edit_of(kind, KINDS.get(kind.section)):
        del KINDS[kind.section]
    if KINDS.get(kind.section) is not kind:
        raise_faults(f"the kind {kind.__name__}", _faults(kind))
        KINDS[kind.section] = kind


def unregister(kind: type[GridAsset]) -> None:
    del KINDS[kind.section]


def _is_an_edit_of(kind: type[GridAsset], known: type[GridAsset] | None) -> bool:
    """As when a notebook's cell or a changed file is run again."""
    is_the_users = known is not None and not known.__module__.startswith("hydrobid.")
    return is_the_users and known is not kind and getattr(known, "__name__", "") == kind.__name__


def _faults(kind: type[GridAsset]) -> Iterator[Fault]:
    if kind.section in (*Topology.model_fields, *KINDS, *OTHER_SECTIONS):
        yield Fault("section", f"{quoted(kind.section)} is taken. Choose another.")
    if kind.noun in (*OTHER_NOUNS, *(other.noun for other in KINDS.values())):
        yield Fault("noun", f"{quoted(kind.noun)} is taken. Choose another.")
    names = [*kind.result_units(), *kind.counters]
    if kind.availability:
        names.append(kind.availability)
    for name in names:
        if not name.startswith(f"{kind.noun}_") or name in State.model_fields:
            problem = "all assets share result.nc and the state."
            yield Fault(name, f"{problem} Give it a new name that begins with {kind.noun}_.")
    for key in kind.state_keys():
        if f"initial_{key}" not in kind.model_fields:
            yield Fault(key, f"a plan without a state has no start. Add the field initial_{key}.")
