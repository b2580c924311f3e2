"""A long run's finished days, a line each, so that it can go on after being killed."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hydrobid.files.guards.ledger import note_written


class Journal:
    def __init__(self, folder: Path, fingerprint: str, steps: str = "days") -> None:
        """A run with other inputs has another fingerprint, and so a journal of its own."""
        self._path = folder / f"progress-{fingerprint}.jsonl"
        self._steps = steps
        self.entries: list[Any] = []
        self._bytes: list[int] = []  # of each entry
        lines = self._path.read_bytes().splitlines(keepends=True) if self._path.exists() else []
        for line in lines:
            try:
                self.entries.append(json.loads(line if line.endswith(b"\n") else b""))
            except ValueError:
                break  # the kill came while this line was written
            self._bytes.append(len(line))

    def keep_while(self, holds: Callable[[int, Any], bool]) -> None:
        """Forget the first entry for which `holds` is false, and all entries after it."""
        kept = next((i for i, entry in enumerate(self.entries) if not holds(i, entry)), None)
        if kept is not None:
            del self.entries[kept:], self._bytes[kept:]

    def add(self, entry: Any) -> None:
        line = json.dumps(entry).encode() + b"\n"
        folder = self._path.parent
        folder.mkdir(parents=True, exist_ok=True)
        kept = f"The finished {self._steps} are kept in {folder}"
        note_written(folder, f"{kept}, and the same command goes on from them.")
        with self._path.open("ab") as stream:
            stream.truncate(sum(self._bytes))
            stream.write(line)
            stream.flush()
            os.fsync(stream.fileno())
        self._bytes.append(len(line))
        self.entries.append(entry)

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)
