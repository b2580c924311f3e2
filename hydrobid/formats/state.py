"""The state file."""

from __future__ import annotations

import yaml

from hydrobid.assets.state import State, state_problems
from hydrobid.assets.topology import Topology
from hydrobid.files.text import FilePath
from hydrobid.files.yaml_document import read_document


def read_state(path: FilePath, topology: Topology | None) -> State:
    return read_document(path).checked(
        State, lambda state: state_problems(state, topology) if topology else ()
    )


def state_bytes(state: State) -> bytes:
    data = {key: value for key, value in state.model_dump(mode="json").items() if value}
    return yaml.safe_dump(data, sort_keys=False, allow_unicode=True).encode()
