"""Replacing files so that a failed or interrupted run leaves the earlier ones whole."""

from __future__ import annotations

import os
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from hydrobid.errors import InputError
from hydrobid.files.guards.ledger import note_written, refuse_inputs
from hydrobid.files.guards.staging import Staging, recover, staging_in
from hydrobid.files.text import FilePath


def check_writable(folder: FilePath) -> None:
    """Refuse now, and create nothing, where writing would fail after a long solve."""
    existing = next(
        p for p in (Path(folder), *Path(folder).absolute().parents) if os.path.exists(p)
    )
    if not existing.is_dir():
        raise InputError.single(folder, "", f"{existing} is a file. Give a folder.")
    with explained_write(folder), tempfile.TemporaryFile(dir=existing):
        pass


def replace_file(path: FilePath, content: bytes) -> None:
    replace_files(Path(path).parent, {Path(path).name: content})


def replace_files(folder: FilePath, files: Mapping[str, bytes], stale: Iterable[str] = ()) -> None:
    """Put all these files in place and remove the stale ones, or else change nothing."""
    target = Path(folder)
    for name in files:
        if (target / name).is_dir():
            raise InputError.single(
                target / name, "", "this is a folder. Move it, or write elsewhere."
            )
    names = list(dict.fromkeys([*files, *stale]))
    refuse_inputs(target / name for name in names)
    with explained_write(folder):
        if os.path.lexists(target) or not _create(target, files):
            recover(target)
            with _staged(target, files) as staging:
                staging.prepare(names)
                with _finishing(target):
                    staging.swap(names)


def _create(folder: Path, files: Mapping[str, bytes]) -> bool:
    """Create the folder with all its files at once. Return False if another run made it first."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    recover(folder.parent)
    try:
        with _staged(folder.parent, files) as staging, _finishing(folder):
            staging.new.rename(folder)
    except OSError:
        if not folder.is_dir():
            raise
        return False
    return True


@contextmanager
def _staged(folder: Path, files: Mapping[str, bytes]) -> Iterator[Staging]:
    with staging_in(folder) as staging:
        for name, content in files.items():
            with (staging.new / name).open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        yield staging


@contextmanager
def _finishing(folder: Path) -> Iterator[None]:
    """Ignore requests to stop during the swap. It takes an instant, and the run ends after it."""
    in_main = threading.current_thread() is threading.main_thread()
    stops = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    handlers = {stop: signal.signal(stop, signal.SIG_IGN) for stop in stops}
    try:
        yield
        note_written(folder, f"The new files in {folder} were written before that, and are whole.")
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler or signal.SIG_DFL)


@contextmanager
def explained_write(folder: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = (
            f"it cannot be written ({error.strerror}). Close any program that has its files "
            "open, or choose another place. The earlier files are unchanged."
        )
        raise InputError.single(folder, "", problem) from None
