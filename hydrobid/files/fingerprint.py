"""The fingerprint by which a stopped study finds its journal, also after an upgrade."""

from __future__ import annotations

import hashlib
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import yaml

from hydrobid.schema import Schema

JOURNAL_VERSION = "0.1.0"  # raise it only when a run cannot go on from earlier releases' entries
FIRST_FIELDS = yaml.safe_load(Path(__file__).with_name("first_fields.yaml").read_bytes())


def fingerprint(settings: object) -> str:
    return hashlib.sha256(_described((JOURNAL_VERSION, settings)).encode()).hexdigest()[:12]


def telling_fields(value: Any) -> dict[str, object]:
    """The first release's fields in its order, and then the later ones that are not at default."""
    kind = type(value)
    declared = kind.model_fields if isinstance(value, Schema) else {f.name: f for f in fields(kind)}
    changed = sorted(n for n, field in declared.items() if getattr(value, n) != field.default)
    if isinstance(value, Schema):
        changed += sorted(value.model_extra or ())  # the sections of registered kinds
    return {name: getattr(value, name) for name in FIRST_FIELDS.get(kind.__name__, []) + changed}


def _described(value: object) -> str:
    """Write a value as `repr` wrote it in the first release."""
    if isinstance(value, Schema) or is_dataclass(value):
        parts = (f"{name}={_described(item)}" for name, item in telling_fields(value).items())
        return f"{type(value).__name__}({', '.join(parts)})"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_described(item)}" for key, item in value.items()) + "}"
    if isinstance(value, tuple):
        return f"({', '.join(map(_described, value))}{',' if len(value) == 1 else ''})"
    return f"[{', '.join(map(_described, value))}]" if isinstance(value, list) else repr(value)
