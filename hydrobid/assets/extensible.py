"""A schema to which registered kinds of asset add keys, as they do to a topology and a state."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from pydantic import ConfigDict, ValidationError, create_model, model_validator
from pydantic_core import InitErrorDetails

from hydrobid.schema import Problem, Schema, validated

UNREGISTERED = "If it belongs to a kind of asset that hydrobid lacks, register that kind first."


class Extensible(Schema):
    """Each added key holds a table by name. It is read as an attribute, and is empty by default.

    Any other key is refused, as in every schema.
    """

    model_config = ConfigDict(extra="allow")

    @classmethod
    def kinds_keys(cls) -> dict[str, Any]:
        """The type of each key that the kinds need, whether or not it is a declared field."""
        raise NotImplementedError

    @model_validator(mode="before")
    @classmethod
    def _check_added_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping) or data.keys() <= cls.model_fields.keys():
            return data
        added = {
            key: type_ for key, type_ in cls.kinds_keys().items() if key not in cls.model_fields
        }
        checked, problems = validated(_with_fields(cls, tuple(added.items())), data)
        if checked is None:
            errors = [_as_error(problem, data) for problem in problems]
            raise ValidationError.from_exception_data(cls.__name__, errors)
        # An empty table is left out, so that a kind that is not used leaves no trace in a file.
        tables = {key: getattr(checked, key) for key in added if getattr(checked, key)}
        return {key: value for key, value in data.items() if key not in added} | tables

    if not TYPE_CHECKING:  # so that a misspelt attribute stays a type error

        def __getattr__(self, name: str) -> Any:
            if name in self.kinds_keys():
                return self.model_extra.get(name, {})
            return super().__getattr__(name)


@cache
def _with_fields(schema: type[Schema], added: tuple[tuple[str, Any], ...]) -> type[Schema]:
    """An ordinary schema with the added keys as fields, which words their faults as any other's."""
    fields: dict[str, Any] = {
        name: (field.annotation, field) for name, field in schema.model_fields.items()
    }
    fields |= {key: (type_, {}) for key, type_ in added}
    return create_model(schema.__name__, __base__=Schema, **fields)


def _as_error(problem: Problem, data: Mapping[Any, Any]) -> InitErrorDetails:
    path, advice = problem
    if len(path) == 1 and advice.startswith("unknown key") and isinstance(data.get(path[0]), dict):
        advice = f"{advice} {UNREGISTERED}"
    return {"type": "value_error", "loc": path, "input": data, "ctx": {"error": ValueError(advice)}}
