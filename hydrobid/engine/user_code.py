"""Python files that the user names, loaded in this process and in every worker."""

from __future__ import annotations

import hashlib
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

_loaded: dict[str, tuple[str, bytes]] = {}  # by the module's name: its file, and its source


def module_of(file: str, source: bytes) -> ModuleType:
    """Its name follows from its text, so a changed file is a new module."""
    name = f"hydrobid_user_{hashlib.sha256(source).hexdigest()[:16]}"
    if name not in _loaded:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(Path(file).absolute())
        exec(compile(source, file, "exec"), module.__dict__)
        _loaded[name] = file, source
    return sys.modules[name]


@dataclass(frozen=True)
class LoadedCode:
    """To unpickle it loads the same files, so that what follows it may name their classes."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_all, (list(_loaded.values()),)


def _load_all(files: list[tuple[str, bytes]]) -> LoadedCode:
    for file, source in files:
        module_of(file, source)
    return LoadedCode()
