"""A user's function that adds to each scenario's model."""

from __future__ import annotations

import hashlib
import inspect
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from hydrobid.engine.user_code import module_of
from hydrobid.errors import InputError, Remarks, option_error, quoted
from hydrobid.files.text import MEGABYTE, FilePath, read_bytes
from hydrobid.option_names import option

Extend = Callable[[Any], object] | FilePath | None


@dataclass(frozen=True, eq=False)
class Extension:
    function: Callable[[Any], object]
    name: str
    sha256: str | None  # of its source, where that can be found

    @classmethod
    def of(cls, given: Extend) -> Extension | None:
        """A file without `extend` may still register kinds of assets."""
        if given is None:
            return None
        if callable(given):
            digest = None
            with suppress(OSError, TypeError):
                digest = hashlib.sha256(inspect.getsource(given).encode()).hexdigest()
            return cls(given, getattr(given, "__qualname__", "a function"), digest)
        source = read_bytes(given, MEGABYTE)
        try:
            module = module_of(str(given), source)
        except (Exception, SystemExit) as error:
            raise failure(str(given), error) from None
        if not callable(function := getattr(module, "extend", None)):
            if b"register_kind" not in source:
                raise InputError.single(given, "", "it has no function extend(scenario). Add one.")
            function = _nothing
        return cls(function, str(given), hashlib.sha256(source).hexdigest())

    @property
    def identity(self) -> str:
        """It tells a journal whether this is the same code, with the same values closed over."""
        cells = [cell.cell_contents for cell in getattr(self.function, "__closure__", None) or ()]
        return f"{self.sha256 or self.function!r} {cells!r}"

    def __reduce__(self) -> tuple[Any, ...]:
        """Plain pickle would refuse a lambda, or a function from a notebook."""
        import cloudpickle

        try:
            return _unpacked, (cloudpickle.dumps(self.function), self.name, self.sha256)
        except Exception as error:
            problem = f"it cannot be sent to the workers: {error}. Use one worker."
            raise option_error("extend", problem) from None


def _unpacked(content: bytes, name: str, sha256: str | None) -> Extension:
    import cloudpickle

    return Extension(cloudpickle.loads(content), name, sha256)


def _nothing(scenario: Any) -> None:
    pass


def failure(name: str, error: BaseException) -> InputError:
    """With the line of the user's own code that it came from."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame.lineno for frame in frames if name in (frame.filename, frame.name)]
    line = error.lineno if isinstance(error, SyntaxError) else next(reversed(own), None)
    cause = " ".join(str(error).split())[:400].rstrip(".")
    problem = f"it failed with {type(error).__name__}: {cause}. Correct the extension."
    return InputError.single(name, f"line {line}" if line else "", problem)


def record_of(extension: Extension | None) -> dict[str, str | None] | None:
    """As a summary holds it. Nothing is ever loaded from that."""
    return {"name": extension.name, "sha256": extension.sha256} if extension else None


def remark_on_extension(
    extension: Extension | None, earlier: Mapping[str, Any], remarks: Remarks
) -> None:
    """`earlier` is the summary of the bid that is now delivered."""
    if (record := earlier.get("extension")) and extension is None:
        remarks.warn(
            f"The bid was made with the extension {quoted(record['name'])}, which does not hold "
            f"here. Give it as {option('extend')}."
        )
