"""Workers as MPI ranks. Rank 0 leads, and the others do what it sends them."""

from __future__ import annotations

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from typing import Any, NoReturn

from hydrobid.engine.parallel.team import Task, Team
from hydrobid.errors import HydrobidError, InputError

# What MPICH, Intel MPI, Open MPI and srun tell the processes that they start.
SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
RANK_VARIABLES = ("PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK")
# A rank polls for a message for so long, and then sleeps between polls.
# Polling answers sooner, but takes a core from a rank that has work.
BUSY_WAIT_S, SLEEP_S = 0.05, 0.002


def _from_launcher(names: tuple[str, ...]) -> int | None:
    return next((int(os.environ[n]) for n in names if os.environ.get(n, "").isdigit()), None)


def mpi_ranks() -> AbstractContextManager[Team | None]:
    """Join the ranks that mpiexec or srun started, to pass them as `workers`.

    Enter it on every rank. Only rank 0 runs the block: the others serve it, and exit when it ends.
    Outside a job of several ranks it gives None, which stands for all cores.
    """
    return ranks_with_preload(None)


@contextmanager
def ranks_with_preload(module: str | None) -> Iterator[Team | None]:
    """The other ranks import this module while rank 0 gets their work ready."""
    size, rank = _from_launcher(SIZE_VARIABLES), _from_launcher(RANK_VARIABLES)
    if size == 1 or rank is None:
        yield None
        return
    communicator = _world(size, rank)
    if communicator.rank != 0:
        _serve(communicator, module)
    team = Team([_Rank(communicator, other) for other in range(1, communicator.size)], communicator)
    try:
        yield team
    except BaseException as error:
        if team.is_mid_task:  # the other ranks are busy, and would not see a message to stop
            _abort(communicator, error)
        raise
    finally:
        for other in range(1, communicator.size):
            communicator.send(None, other)


def _world(size: int | None, rank: int) -> Any:
    try:
        from mpi4py import MPI

        if size in (None, MPI.COMM_WORLD.size):
            return MPI.COMM_WORLD
        problem = "mpi4py uses another MPI than the launcher. Build mpi4py against that one."
    except (ImportError, RuntimeError):
        problem = 'MPI is not installed. In hydrobid\'s folder, run: pip install ".[mpi]"'
    if rank != 0:  # rank 0 alone reports it
        sys.exit(0)
    raise InputError.single("the MPI job", "", problem)


class _Rank:
    def __init__(self, communicator: Any, rank: int) -> None:
        self._communicator, self._rank = communicator, rank

    def send(self, task: Task) -> None:
        self._communicator.send(task, self._rank)

    def receive(self) -> Any:
        return _received(self._communicator, self._rank)


def _received(communicator: Any, source: int) -> Any:
    """Poll and sleep, since MPI's blocking receive keeps a core busy while it waits."""
    started_s = time.monotonic()
    while not communicator.iprobe(source):
        if time.monotonic() - started_s > BUSY_WAIT_S:
            time.sleep(SLEEP_S)
    return communicator.recv(source=source)


def _serve(communicator: Any, module: str | None) -> NoReturn:
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)  # rank 0 hears it too, and still needs its workers
    kept: dict[str, Any] = {}
    try:
        if module is not None:
            import_module(module)
        while (task := _received(communicator, 0)) is not None:
            communicator.send(task.run(kept), 0)
    except BaseException as error:
        time.sleep(2)  # if rank 0 has met the same error, it is the one to say so
        _abort(communicator, error)
    sys.exit(0)


def _abort(communicator: Any, error: BaseException) -> NoReturn:
    cause = str(error) if isinstance(error, HydrobidError) else repr(error)
    print(f"Stopped by an error on rank {communicator.rank}: {cause}", file=sys.stderr, flush=True)
    time.sleep(0.2)  # for the launcher to pass that line on
    communicator.Abort(1)
    os._exit(1)
