"""Replacing files so that a failed or interrupted run leaves the earlier ones whole."""

from __future__ import annotations

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from hydrobid.errors import InputError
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
    with explained_write(folder):
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".hydrobid-", dir=target) as staging:
            new, old = Path(staging, "new"), Path(staging, "old")
            new.mkdir()
            old.mkdir()
            for name, content in files.items():
                with (new / name).open("wb") as stream:
                    stream.write(content)
                    os.fsync(stream.fileno())
            names = list(dict.fromkeys([*files, *stale]))
            for name in names:
                if (target / name).is_file():
                    _keep_copy(target / name, old / name)
            with _signals_held_back():
                _swap(names, new, old, target)


def _keep_copy(file: Path, copy: Path) -> None:
    try:
        os.link(file, copy)
    except OSError:
        shutil.copy2(file, copy)


def _swap(names: list[str], new: Path, old: Path, target: Path) -> None:
    def take(source: Path, name: str) -> None:
        if (source / name).exists():
            os.replace(source / name, target / name)
        else:
            (target / name).unlink(missing_ok=True)

    done = []
    try:
        for name in names:
            take(new, name)
            done.append(name)
    except OSError:  # such as a file that is open in a spreadsheet on Windows
        for name in done:
            with suppress(OSError):
                take(old, name)
        raise


@contextmanager
def _signals_held_back() -> Iterator[None]:
    """A request to stop is dropped for the instant of the swap, after which the run ends anyway."""
    in_main = threading.current_thread() is threading.main_thread()
    stops = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    handlers = {stop: signal.signal(stop, signal.SIG_IGN) for stop in stops}
    try:
        yield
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
