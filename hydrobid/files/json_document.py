"""JSON as plain data."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hydrobid.errors import InputError
from hydrobid.files.text import FilePath


def parse_json(text: str, source: FilePath) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        problem = f"this is not valid JSON ({error.msg}). Download or save it again."
        raise InputError.single(source, f"line {error.lineno}", problem) from None
    except (RecursionError, ValueError):
        problem = "its JSON is nested too deeply or has too long a number. Download it again."
        raise InputError.single(source, "", problem) from None


@contextmanager
def expecting(what: str, remedy: str, source: FilePath) -> Iterator[None]:
    """Explains the errors of picking values out of JSON that has another shape."""
    try:
        yield
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:100]
        raise InputError.single(source, "", f"this is not {what} ({cause}). {remedy}") from None
