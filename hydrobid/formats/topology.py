"""The topology file."""

from __future__ import annotations

from hydrobid.assets.topology import Topology, checked_topology
from hydrobid.formats.text import FilePath
from hydrobid.formats.yaml_document import read_document


def read_topology(path: FilePath) -> Topology:
    """Read a topology from YAML. An `InputError` lists all of the file's faults."""
    document = read_document(path)
    topology, problems = checked_topology(document.data)
    document.refuse(problems)
    assert topology is not None
    return topology
