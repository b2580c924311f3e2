"""The folder of days, in which each delivery day has a folder under its date."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

from hydrobid.assets.state import State
from hydrobid.errors import InputError
from hydrobid.files.atomic import explained_write
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.guards.ledger import not_as_input
from hydrobid.files.guards.lock import FolderInUse, locked
from hydrobid.files.guards.staging import PREFIX, recover
from hydrobid.files.text import read_bytes
from hydrobid.formats.state import read_state, state_bytes

MARK = "morning_state"  # in dispatch.json: the digest of the state that a morning wrote


@dataclass(frozen=True)
class Days:
    path: Path

    def folder(self, day: date) -> Path:
        return self.path / day.isoformat()

    def has_bid(self, day: date) -> bool:
        return (self.folder(day) / "bids.csv").is_file()

    def is_dispatched(self, day: date) -> bool:
        return self.has_bid(day) and (self.folder(day) / "dispatch.json").is_file()

    def last_bid_before(self, day: date) -> date | None:
        days = []
        for file in self.path.glob("*/bids.csv"):
            with suppress(ValueError):
                days.append(date.fromisoformat(file.parent.name))
        return max((earlier for earlier in days if earlier < day), default=None)

    @contextmanager
    def held(self) -> Iterator[None]:
        """For one run at a time, which first cleans up after any that was killed."""
        with ExitStack() as stack:
            with explained_write(self.path):
                self.path.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(locked(self.path))
            except FolderInUse:
                problem = "another morning is running in this folder."
                remedy = "Wait for it to end, or give this one its own `out`."
                raise InputError.single(self.path, "", f"{problem} {remedy}") from None
            for folder in {self.path, *(left.parent for left in self.path.glob(f"*/{PREFIX}*"))}:
                recover(folder)
            yield

    def earlier_bids(self, day: date, name: str = "bids.csv") -> bytes | None:
        with not_as_input():
            file = self.folder(day) / name
            return read_bytes(file, MOST_TABLE_BYTES) if file.is_file() else None

    def name_for_replaced(self, day: date) -> str:
        names = (f"bids-replaced-{number}.csv" for number in count(1))
        return next(name for name in names if not (self.folder(day) / name).exists())

    def users_end_state(self, day: date, ours: Mapping[str, Any]) -> State | None:
        """Where the user has dispatched these same sales, or has corrected the state by hand."""
        file = self.folder(day) / "state.yaml"
        try:
            theirs = json.loads((self.folder(day) / "dispatch.json").read_bytes())
            is_same = all(abs(theirs[k] - ours[k]) < 0.01 for k in ("revenue", "sold_mwh"))
        except (OSError, ValueError, KeyError, TypeError):
            return None
        if not (is_same and theirs.get("day") == ours["day"] and file.is_file()):
            return None
        with not_as_input():
            state = read_state(file, None)
        return None if theirs.get(MARK) == digest(state) else state


def digest(state: State) -> str:
    return hashlib.sha256(state_bytes(state)).hexdigest()[:12]
