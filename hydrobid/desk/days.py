"""The folder of days, in which each delivery day has a folder under its date."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import count
from pathlib import Path

from hydrobid.assets.topology import Topology
from hydrobid.errors import InputError
from hydrobid.files.atomic import explained_write
from hydrobid.files.columns import MOST_TABLE_BYTES
from hydrobid.files.guards.ledger import not_as_input
from hydrobid.files.guards.lock import FolderInUse, locked
from hydrobid.files.guards.staging import PREFIX, recover
from hydrobid.files.text import read_bytes
from hydrobid.formats.dispatch import STATE_FILE, SUMMARY_FILE, Dispatch, read_plan
from hydrobid.planning.plans.plan import DayPlan

# A day's folder is locked only while its plan is read or written, which takes under a second.
LONGEST_WAIT_S, ASKING_EVERY_S = 20, 0.05


class Overtaken(Exception):
    """Another run has changed a plan since this one read it."""


@dataclass(frozen=True)
class Days:
    path: Path
    _as_read: dict[date, list[bytes | None]] = field(default_factory=dict)

    def folder(self, day: date) -> Path:
        return self.path / day.isoformat()

    def has_bid(self, day: date) -> bool:
        return (self.folder(day) / "bids.csv").is_file()

    def has_plan(self, day: date) -> bool:
        return (self.folder(day) / SUMMARY_FILE).is_file()

    def last_bid_before(self, day: date) -> date | None:
        days = []
        for file in self.path.glob("*/bids.csv"):
            with suppress(ValueError):
                days.append(date.fromisoformat(file.parent.name))
        return max((earlier for earlier in days if earlier < day), default=None)

    @contextmanager
    def held(self) -> Iterator[None]:
        """For one morning at a time, which first cleans up after any run that was killed."""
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

    def plan(self, day: date, topology: Topology) -> DayPlan | None:
        with self._alone_in(day):
            plan = read_plan(self.folder(day), day, topology)
            self._as_read[day] = self._plan_files(day)
        return plan

    def write_plans(self, plans: Mapping[date, Dispatch]) -> None:
        """Nobody waits for a solve: whoever ends last finds out here that it was overtaken."""
        with ExitStack() as stack:
            for day in sorted(plans):
                stack.enter_context(self._alone_in(day))
                if self._plan_files(day) != self._as_read[day]:
                    raise Overtaken
            for day in sorted(plans):
                plans[day].write(self.folder(day))

    def _plan_files(self, day: date) -> list[bytes | None]:
        return [self.earlier_file(day, name) for name in (SUMMARY_FILE, STATE_FILE)]

    @contextmanager
    def _alone_in(self, day: date) -> Iterator[None]:
        with ExitStack() as stack:
            for _ in range(int(LONGEST_WAIT_S / ASKING_EVERY_S)):
                with suppress(FolderInUse):
                    stack.enter_context(locked(self.folder(day)))
                    break
                time.sleep(ASKING_EVERY_S)
            else:
                problem = (
                    "another run has long been writing its plan. End that, and run this again."
                )
                raise InputError.single(self.folder(day), "", problem)
            yield

    def earlier_file(self, day: date, name: str) -> bytes | None:
        with not_as_input():
            file = self.folder(day) / name
            return read_bytes(file, MOST_TABLE_BYTES) if file.is_file() else None

    def name_for_replaced(self, day: date) -> str:
        names = (f"bids-replaced-{number}.csv" for number in count(1))
        return next(name for name in names if not (self.folder(day) / name).exists())
