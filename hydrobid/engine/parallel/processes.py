"""Workers as child processes, which talk in pickles over their standard streams.

They are started afresh and not through multiprocessing, whose spawn would run the user's script
again and whose fork is unsafe beside a solver's threads.
"""

from __future__ import annotations

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any, BinaryIO

from hydrobid.engine.parallel.team import Task, Team, usable_cores
from hydrobid.errors import HydrobidError, NoBidError
from hydrobid.option_names import option

MOST_RESTARTS = 2  # of one worker. More only delay the error where memory has run out.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
SERVE = f"import sys; sys.path[:] = sys.argv[2:]; import {__name__} as p; p.serve()"


@contextmanager
def process_team(size: int, preload: str) -> Iterator[Team]:
    """The children import the module `preload` while the caller gets their work ready."""
    with ExitStack() as stack:
        children = []
        for _ in range(size - 1):
            children.append(_Child(preload))
            stack.callback(children[-1].stop)
        yield Team(children)


def team_of(workers: int | Team | None, most: int, preload: str) -> AbstractContextManager[Team]:
    """The given ranks, or else so many processes, by default one for each core."""
    if isinstance(workers, Team):
        return nullcontext(workers)
    return process_team(min(workers or usable_cores(), most), preload)


class _Child:
    """A worker process. If it dies, a new one rebuilds its objects and repeats its task."""

    def __init__(self, preload: str) -> None:
        self._preload = preload
        self._made: dict[str, Task] = {}
        self._restarts = 0
        self._start()

    def _start(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", SERVE, self._preload, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
            start_new_session=True,  # Ctrl-C is for the parent, which still needs its workers
        )

    def send(self, task: Task) -> None:
        self._task = task
        assert self._process.stdin is not None
        with suppress(OSError):  # a death shows when the answer is read
            content = pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.writelines([len(content).to_bytes(8), content])
            self._process.stdin.flush()

    def receive(self) -> Any:
        assert self._process.stdout is not None
        try:
            result = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            return self._retry()
        if isinstance(result, Exception):
            raise result
        if self._task.makes:
            self._made[self._task.key] = self._task
        return result

    def _retry(self) -> Any:
        self.stop()
        self._restarts += 1
        if self._restarts > MOST_RESTARTS:
            raise NoBidError(
                f"a worker process died {self._restarts} times, last with status "
                f"{self._process.returncode}. Memory may have run out. "
                f"Try fewer {option('workers')}."
            )
        self._start()
        for task in [*self._made.values(), self._task]:
            self.send(task)
            result = self.receive()
        return result

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        for stream in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                stream.close()


def serve() -> None:
    """A child's main loop: read a task, run it, and write its result."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    result_stream = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the results
    tasks: SimpleQueue[bytes] = SimpleQueue()
    # Tasks are read from a copy of stdin. On Windows, a pending read of stdin itself would block
    # the loading of a library.
    task_stream = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_listen, args=[task_stream, tasks], daemon=True).start()
    gc.set_threshold(200_000, 50, 100)  # rarer collections save time, and cost some memory
    import_module(sys.argv[1])
    kept: dict[str, Any] = {}
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            task = pickle.loads(tasks.get())
            try:
                result = task.run(kept)
            except HydrobidError as error:
                result = error
            except Exception as error:
                result = NoBidError(
                    f"a worker process failed: {error!r}. Try {option('workers')} 1."
                )
            pickle.dump(result, result_stream, pickle.HIGHEST_PROTOCOL)
            result_stream.flush()
    os._exit(0)


def _listen(task_stream: BinaryIO, tasks: SimpleQueue[bytes]) -> None:
    """Queue the tasks. The pipe closes if the parent dies, and the child then exits at once."""
    with suppress(OSError):
        while size := int.from_bytes(task_stream.read(8)):
            tasks.put(task_stream.read(size))
    os._exit(1)
