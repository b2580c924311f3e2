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
from hydrobid.option_names import OptionStyle, current_style, in_style


@dataclass(frozen=True)
class Task:
    """Call `function` on the object that a member keeps under `key`, or make that object."""

    key: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    makes: bool = False
    seconds: float = field(default_factory=seconds_left)  # since clocks differ between machines
    style: OptionStyle = field(default_factory=current_style)

    def run(self, kept: dict[str, Any]) -> Any:
        """Running out of time is an answer like any other, so that the members stay in step."""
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
        """A result for each entry. A member with None for arguments, or no entry, sits it out."""
        tasks = [None if a is None else Task(key, function, a) for a in each]
        return self._run(tasks + [None] * (len(self) - len(tasks)))[: len(tasks)]

    def _run(self, tasks: Sequence[Task | None]) -> list[Any]:
        own, *rest = tasks
        assigned = list(zip(self._others, rest, strict=True))
        self.is_mid_task = True
        for member, task in assigned:
            if task is not None:
                member.send(task)
        results = [None if own is None else own.run(self._kept)]
        results += [None if task is None else member.receive() for member, task in assigned]
        self.is_mid_task = False
        if any(result is OutOfTime for result in results):
            check_deadline(inf)
        return results


def process_count(workers: int | Team | None) -> int | None:
    """The processes that are asked for. MPI ranks run already, and no limit applies to them."""
    return None if isinstance(workers, Team) else workers


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
