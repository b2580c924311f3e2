"""A lock on a folder. The system holds it, so it ends with the process, however that ends."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


class FolderInUse(Exception):
    """Another run holds the lock."""


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Lock the folder.

    Yields False where the file system has no locks, as on some network drives.
    """
    handle = None
    try:
        with suppress(OSError):
            handle = _take(folder)
        yield handle is not None
    finally:
        if handle is not None:
            os.close(handle)


if sys.platform == "win32":

    def _take(folder: Path) -> int:
        try:
            return os.open(folder / ".lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        except FileExistsError:
            raise FolderInUse from None

else:
    import fcntl

    def _take(folder: Path) -> int:
        handle = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(handle)
            raise FolderInUse if isinstance(error, BlockingIOError) else error from None
        return handle
