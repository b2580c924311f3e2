"""A team of workers. Member 0 is the calling process, so a team of one needs no other."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field
from math import inf
from typing import Any, Protocol

from hydrobid.engine.budget import (
    Budget,
    OutOfTime,
    check_deadline,
    seconds_left,
)
from hydrobid.engine.user_code import LoadedCode
from hydrobid.option_names import OptionStyle, current_style, in_style


@dataclass(frozen=True)
class Task:
    """Call `function` on the object that a member keeps under `key`, or make that object."""

    code: LoadedCode = field(default_factory=LoadedCode, kw_only=True)  # first to be unpickled
    key: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    makes: bool = False  # whether `function` builds the object
    # The time left, and not a deadline, since clocks differ between machines.
    seconds: float = field(default_factory=seconds_left)
    style: OptionStyle = field(default_factory=current_style)

    def run(self, kept: dict[str, Any]) -> Any:
        """`OutOfTime` is returned and not raised, so that every member answers every task."""
        try:
            with Budget.of(self.seconds).enforced(), in_style(self.style):
                if not self.makes:
                    return self.function(kept[self.key], *self.arguments)
                kept.pop(self.key, None)
                kept[self.key] = self.function(*self.arguments)
        except OutOfTime:
            return OutOfTime
        return None


class Member(Protocol):
    def send(self, task: Task) -> None: ...

    def receive(self) -> Any: ...


class Team:
    def __init__(self, others: Sequence[Member] = (), communicator: Any = None) -> None:
        self._others = list(others)
        self._kept: dict[str, Any] = {}
        self.communicator = communicator  # only a team of MPI ranks has one
        self.is_mid_task = False

    def __len__(self) -> int:
        return 1 + len(self._others)

    def make(self, key: str, factory: Callable[..., Any], each: Sequence[tuple[Any, ...]]) -> None:
        """Have every member build an object from its own arguments, and keep it."""
        self._run([Task(key, factory, arguments, makes=True) for arguments in each])

    def share(self, key: str, value: object) -> None:
        """Have every member keep its own copy of a value."""
        self.make(key, copy, [(value,)] * len(self))

    def call(
        self, key: str, function: Callable[..., Any], each: Sequence[tuple[Any, ...] | None]
    ) -> list[Any]:
        """Call the function on each member with its arguments. None, or no entry, skips one."""
        tasks = [None if given is None else Task(key, function, given) for given in each]
        idle = [None] * (len(self) - len(tasks))
        return self._run(tasks + idle)[: len(tasks)]

    def _run(self, tasks: Sequence[Task | None]) -> list[Any]:
        local_task, *other_tasks = tasks
        assigned = list(zip(self._others, other_tasks, strict=True))
        self.is_mid_task = True
        for member, task in assigned:
            if task is not None:
                member.send(task)
        results = [None if local_task is None else local_task.run(self._kept)]
        results += [None if task is None else member.receive() for member, task in assigned]
        self.is_mid_task = False
        if any(result is OutOfTime for result in results):
            check_deadline(inf)  # always raises
        return results


def process_count(workers: int | Team | None) -> int | None:
    """The processes that are asked for. MPI ranks run already, and no limit applies to them."""
    return None if isinstance(workers, Team) else workers


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
