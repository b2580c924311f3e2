"""The topology file."""

from __future__ import annotations

import yaml

from hydrobid.assets.structure import END_VALUES, unvalued_reservoirs
from hydrobid.assets.topology import Topology, checked_topology
from hydrobid.files.text import FilePath
from hydrobid.files.yaml_document import read_document


def read_topology(path: FilePath, *, needs_end_values: bool = True) -> Topology:
    """Read a topology from YAML. An `InputError` lists all of the file's faults.

    For use with computed water values, it `needs_end_values` no longer. Missing ones are then zero.
    """
    document = read_document(path)
    if not needs_end_values and isinstance(document.data, dict):
        for entry in unvalued_reservoirs(document.data):
            entry[END_VALUES[0]] = 0
    topology, problems = checked_topology(document.data)
    document.refuse(problems)
    assert topology is not None
    return topology


def topology_bytes(topology: Topology) -> bytes:
    """Without the keys that have their default values."""
    data = topology.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    text = yaml.safe_dump(data, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return text.encode()
