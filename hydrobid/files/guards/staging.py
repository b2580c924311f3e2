"""The hidden folder in which new files wait for their place, and the cleaning up after a kill."""

from __future__ import annotations

import json
import os
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from hydrobid.files.guards.lock import FolderInUse, locked

PREFIX = ".hydrobid-"
CONTENTS = {"new", "old", "unfinished.json", ".lock"}
# Longer waits are safer for a live run's folder, and leave a killed run's folder there for longer.
JUST_MADE_S = 2
ABANDONED_AFTER_S = 600  # where no lock can tell


@dataclass(frozen=True)
class Staging:
    """A hidden folder within the folder whose files it replaces."""

    path: Path

    @property
    def new(self) -> Path:
        return self.path / "new"

    @property
    def _old(self) -> Path:
        return self.path / "old"

    @property
    def _unfinished(self) -> Path:
        """The file that marks a swap as under way, and says which names had a file before."""
        return self.path / "unfinished.json"

    def prepare(self, names: Sequence[str]) -> None:
        folder = self.path.parent
        self._old.mkdir()
        existed = {name: (folder / name).is_file() for name in names}
        for name in filter(existed.get, names):
            try:
                os.link(folder / name, self._old / name)
            except OSError:
                shutil.copy2(folder / name, self._old / name)
        self._unfinished.write_text(json.dumps(existed), encoding="utf-8")

    def swap(self, names: Sequence[str]) -> None:
        """Move the new files into place, and remove each name that has no new file."""
        for name in names:
            if (self.new / name).exists():
                os.replace(self.new / name, self.path.parent / name)
            else:
                (self.path.parent / name).unlink(missing_ok=True)
        self._unfinished.unlink()

    def undo(self) -> None:
        """Put back the earlier files, if a swap was begun and not finished."""
        with suppress(OSError, ValueError):
            for name, existed in json.loads(self._unfinished.read_bytes()).items():
                file = self.path.parent / Path(name).name
                with suppress(OSError):
                    if existed:
                        os.replace(self._old / file.name, file)
                    else:
                        file.unlink()
            self._unfinished.unlink()


@contextmanager
def staging_in(folder: Path) -> Iterator[Staging]:
    staging = Staging(folder / f"{PREFIX}{os.urandom(6).hex()}")
    try:
        staging.path.mkdir()
        with locked(staging.path):
            staging.new.mkdir()
            try:
                yield staging
            finally:
                staging.undo()  # after a failure, such as a file that is open in a spreadsheet
    finally:
        shutil.rmtree(staging.path, ignore_errors=True)


def recover(folder: Path) -> None:
    """Undo and remove what a killed run left in a folder. A live run's files are left alone."""
    with suppress(OSError):
        for path in list(folder.glob(f"{PREFIX}*")):
            with suppress(OSError, FolderInUse):
                _recover(Staging(path))


def _recover(staging: Staging) -> None:
    age_s = time.time() - staging.path.stat().st_mtime
    names = set(os.listdir(staging.path))
    if staging.path.is_symlink() or names - CONTENTS:
        return  # it is the user's own, whatever its name
    if not names and age_s < JUST_MADE_S:
        return  # it may be about to get its lock
    with locked(staging.path) as has_lock:
        if not has_lock and age_s < ABANDONED_AFTER_S:
            return
        staging.undo()
    shutil.rmtree(staging.path, ignore_errors=True)
