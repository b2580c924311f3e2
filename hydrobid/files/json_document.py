"""JSON as plain data."""

from __future__ import annotations

import json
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
