"""The base of every frozen input, and its validation errors reworded as advice."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, TypeVar, get_args, get_origin
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails

from hydrobid.errors import quoted, suggestion

KeyPath = tuple[str | int, ...]
Problem = tuple[KeyPath, str]
SchemaT = TypeVar("SchemaT", bound="Schema")

# Far above any real figure, and far below where a solver takes a number for infinity.
LARGEST_NUMBER = 1e12


def plain_name(name: str) -> str:
    if not name.strip() or any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        raise ValueError("a name must be one line of visible text. Rename it.")
    return name.strip()


def _currency_code(code: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", code.strip()):
        raise ValueError(f"{quoted(code)} is no currency's code. Give one such as EUR or NOK.")
    return code.strip().upper()


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        problem = f"there is no time zone {quoted(name)}. Give a name such as Europe/Oslo."
        raise ValueError(problem) from None
    return name


Name = Annotated[str, AfterValidator(plain_name)]
Currency = Annotated[str, AfterValidator(_currency_code)]
ZoneName = Annotated[str, AfterValidator(_known_zone)]
Number = Annotated[float, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(gt=0, le=LARGEST_NUMBER)]


class Schema(BaseModel):
    """Frozen data that refuses unknown keys. A field's description is its line in the reference."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


def check_within(
    value: float, info: ValidationInfo, least_key: str, most_key: str, leeway: float = 0
) -> None:
    """Refuse a value that lies outside two other fields, if those are valid and come before it.

    It may pass either by the share `leeway` of the larger.
    """
    least, most = info.data.get(least_key), info.data.get(most_key)
    margin = leeway * (most or 0)
    if most is not None and value > most + margin:
        raise ValueError(f"{value:g} is above {most_key} ({most:g}). Correct either.")
    if least is not None and value < least - margin:
        raise ValueError(f"{value:g} is below {least_key} ({least:g}). Correct either.")


def validated(schema: type[SchemaT], data: object) -> tuple[SchemaT | None, list[Problem]]:
    """Return the validated value and no problems, or None and all that is wrong with the data."""
    try:
        return schema.model_validate(data), []
    except ValidationError as error:
        return None, [
            (tuple(key for key in details["loc"] if key != "[key]"), _advice(schema, details))
            for details in error.errors()
        ]


def dotted(path: KeyPath) -> str:
    keys = (f"[{key + 1}]" if isinstance(key, int) else f".{quoted(key)[1:-1]}" for key in path)
    return "".join(keys).removeprefix(".")


def fields_by_key(schema: type[Schema]) -> dict[str, Any]:
    return {field.alias or name: field for name, field in schema.model_fields.items()}


def _schemas_within(annotation: Any, depth: int = 0) -> Iterator[tuple[type[Schema], int]]:
    """Yield each schema in a type annotation, with the number of collections around it."""
    if isinstance(annotation, type) and issubclass(annotation, Schema):
        yield annotation, depth
    for inner in get_args(annotation):
        is_collection = get_origin(annotation) in (dict, tuple)
        yield from _schemas_within(inner, depth + 1 if is_collection else depth)


def _fields_at(schema: type[Schema], path: Sequence[str | int]) -> Mapping[str, Any]:
    """The fields that may stand beside the last key of a path."""
    while len(path) > 1:
        schema, depth = next(_schemas_within(fields_by_key(schema)[str(path[0])].annotation))
        path = path[1 + depth :]  # past the names or positions within collections
    return fields_by_key(schema)


def _advice(schema: type[Schema], error: ErrorDetails) -> str:
    kind, path, given = error["type"], error["loc"], error["input"]
    limits = error.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key. {suggestion(str(path[-1]), _fields_at(schema, path))}"
    if kind == "missing":
        return f"missing. Add it: {_fields_at(schema, path)[str(path[-1])].description}"
    if kind == "value_error":
        return str(limits["error"])
    if given is None:
        return "has no value. Give one, or remove the key."
    shown = quoted(given) if isinstance(given, str | int | float) else "this"
    for key, words in (("ge", "at least"), ("gt", "above"), ("le", "at most"), ("lt", "below")):
        if key in limits:
            return f"{shown} is out of range. Give a value {words} {limits[key]:g}."
    if kind.startswith("float") and re.fullmatch(r"-?[\d .]+,\d+", str(given)):
        return f"{shown} is not a number. Write it with a decimal point and no other separator."
    if kind == "literal_error":
        return f"{shown} is not known. Give {limits['expected']}."
    if kind == "too_short":
        return "is empty. Give at least one entry."
    wanted = {
        "float": "a plain number, without a unit",
        "finite": "a finite number",
        "int": "a whole number",
        "bool": "true or false",
        "string": "a name",
        "tuple": "a list, such as [10, 25]",
        "datetime": "a time with an offset, such as 2026-05-29T00:00+02:00",
        "timezone": "a time with an offset, such as 2026-05-29T00:00+02:00",
        "date": "a date, such as 2026-05-29",
    }.get(kind.split("_")[0], "indented lines of the form key: value")
    return f"{shown} does not fit here. Give {wanted}."


def changed_keys(before: object, now: object) -> list[str]:
    return [dotted(path) for path in _changes(before, now)]


def _changes(before: Any, now: Any, path: KeyPath = ()) -> Iterator[KeyPath]:
    if isinstance(before, dict) and isinstance(now, dict):
        for key in before | now:
            yield from _changes(before.get(key), now.get(key), (*path, key))
    elif before != now:
        yield path
