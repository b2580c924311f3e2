"""YAML as plain data with line numbers.

It is built from the parser's events, so no tag ever constructs anything, limits apply before any
expansion, and scalars stay text until the schema says what they are: NO is a name, and 6e-06 is a
number.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import yaml

from hydrobid.errors import Fault, InputError, quoted
from hydrobid.files.text import MEGABYTE, FilePath, decoded, read_bytes
from hydrobid.schema import KeyPath, Problem, SchemaT, dotted, validated

MOST_BYTES = 5 * MEGABYTE
MOST_DEPTH = 20
MOST_ALIASES = 1000
MOST_VALUES = 500_000  # with aliases expanded
TOO_DEEP = f"nesting is deeper than the limit of {MOST_DEPTH}. Flatten it."
NULLS = ("", "~", "null", "Null", "NULL")
PLAIN_TAGS = {f"tag:yaml.org,2002:{t}" for t in ("str", "int", "float", "bool", "seq", "map")}


@dataclass(frozen=True)
class Document:
    source: FilePath
    data: Any
    lines: dict[KeyPath, int]
    repeated_keys: list[tuple[int, Problem]]

    def checked(
        self, schema: type[SchemaT], check: Callable[[SchemaT], Iterable[Problem]] = lambda _: ()
    ) -> SchemaT:
        """The data as a value of the schema, in which `check` finds no problems either."""
        value, problems = validated(schema, self.data)
        self.refuse(problems if value is None else check(value))
        assert value is not None
        return value

    def refuse(self, problems: Iterable[Problem]) -> None:
        """Raise these problems and any repeated keys, each at its line, if there are any."""
        if (error := self.error(problems)).faults[str(self.source)]:
            raise error

    def error(self, problems: Iterable[Problem]) -> InputError:
        by_line = [(self._line(path), (path, text)) for path, text in problems] + self.repeated_keys
        faults = [
            Fault(", ".join(filter(None, [f"line {line}" if line else "", dotted(path)])), text)
            for line, (path, text) in sorted(by_line, key=lambda entry: entry[0])
        ]
        return InputError({str(self.source): faults})

    def _line(self, path: KeyPath) -> int:
        known = (path[:length] for length in range(len(path), 0, -1))
        return next((self.lines[start] for start in known if start in self.lines), 0)


def read_document(path: FilePath, times_the_limits: int = 1) -> Document:
    text = decoded(read_bytes(path, times_the_limits * MOST_BYTES), path)
    builder = _Builder(text, path, times_the_limits * MOST_VALUES)
    try:
        data = builder.document()
    except yaml.YAMLError as error:
        raise _syntax_error(error, text, path) from None
    return Document(path, data, builder.lines, builder.repeated_keys)


def _syntax_error(error: yaml.YAMLError, text: str, source: FilePath) -> InputError:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return InputError.single(source, "", "it holds control characters. Save it as plain text.")
    line = [*text.split("\n"), ""][mark.line]
    remedy = "Check the indentation, colons and brackets here and just above."
    if "nesting depth" in str(error):  # the parser looks ahead, and has a limit of its own
        return InputError.single(source, f"line {mark.line + 1}", TOO_DEEP)
    if "\t" in line:
        remedy = "Indent with spaces, not tabs."
    problem = f"this is not valid YAML ({getattr(error, 'problem', '')}). {remedy}"
    return InputError.single(source, f"line {mark.line + 1}", problem)


class _Builder:
    def __init__(self, text: str, source: FilePath, most_values: int) -> None:
        self._events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self._source, self._most_values = source, most_values
        self._anchors: dict[str, tuple[Any, int]] = {}  # the value and how many values it holds
        self._values = self._aliases = 0
        self.lines: dict[KeyPath, int] = {}
        self.repeated_keys: list[tuple[int, Problem]] = []

    def document(self) -> Any:
        data = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, ())
                if data is not None and value is not None:
                    raise self._error(event, "a second document starts here. Remove the --- line.")
                data = data if value is None else value
        return data

    def _value(self, event: Any, path: KeyPath) -> Any:
        values_before = self._values
        self._values += 1
        if len(path) > MOST_DEPTH:
            raise self._error(event, TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            value = self._aliased(event)
        elif event.tag not in (None, "!", *PLAIN_TAGS):
            raise self._error(event, f"the tag {quoted(event.tag)} is not allowed. Remove it.")
        elif isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*path, i)) for i, item in enumerate(self._children())]
        else:
            value = self._mapping(path)
        if self._values > self._most_values:
            problem = f"with its aliases expanded it has more than {self._most_values} values"
            raise self._error(event, f"{problem}, the limit. Shorten it.")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = value, self._values - values_before
        return value

    def _aliased(self, event: Any) -> Any:
        self._aliases += 1
        if self._aliases > MOST_ALIASES:
            raise self._error(event, f"the limit is {MOST_ALIASES} aliases. Write some values out.")
        if event.anchor not in self._anchors:
            problem = f"the alias {quoted(event.anchor)} has no finished anchor above it. Add one."
            raise self._error(event, problem)
        value, size = self._anchors[event.anchor]
        self._values += size
        return value

    def _children(self) -> Iterable[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        stated: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be plain text. Put it in quotes.")
            key, line = event.value.strip(), _line_of(event)
            first_line = self.lines.get((*path, key))
            value = self._value(next(self._events), (*path, key))
            if key == "<<":
                parts = value if isinstance(value, list) else [value]
                if not all(isinstance(part, dict) for part in parts):
                    raise self._error(event, "<< can merge only mappings. Point it at one.")
                merged = {k: v for part in reversed(parts) for k, v in part.items()} | merged
            elif key in stated:
                problem = f"this key is on line {first_line} already. Keep one, or rename one."
                self.repeated_keys.append((line, ((*path, key), problem)))
            else:
                stated[key] = value
                self.lines.setdefault((*path, key), line)
        return merged | stated

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError.single(self._source, f"line {_line_of(event)}", problem)


def _line_of(event: Any) -> int:
    return event.start_mark.line + 1
