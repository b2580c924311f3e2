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

MOST_RESTARTS = 2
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
    """If it dies, another takes its place and does its task again."""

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
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the answers
    tasks: SimpleQueue[bytes] = SimpleQueue()
    # On Windows, a library that loads would wait for a read from the standard input to end.
    questions = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_listen, args=[questions, tasks], daemon=True).start()
    gc.set_threshold(200_000, 50, 100)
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
            pickle.dump(result, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
    os._exit(0)


def _listen(questions: BinaryIO, tasks: SimpleQueue[bytes]) -> None:
    """The pipe closes when the parent dies, on every system, and then the work ends at once."""
    with suppress(OSError):
        while size := int.from_bytes(questions.read(8)):
            tasks.put(questions.read(size))
    os._exit(1)
