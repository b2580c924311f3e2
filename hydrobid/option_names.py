"""How a message spells an option.

The code names an option by its Python keyword. The caller says how its user would type that: a
command has a flag for it, and a morning file a key.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class OptionStyle:
    flags: Mapping[str, str] | None = None  # on a command line: those that differ from the keyword
    keys: frozenset[str] = frozenset()  # the options that come from a file


_style: ContextVar[OptionStyle] = ContextVar("style", default=OptionStyle())  # noqa: B039 (frozen)


def current_style() -> OptionStyle:
    return _style.get()


@contextmanager
def in_style(style: OptionStyle) -> Iterator[None]:
    token = _style.set(style)
    try:
        yield
    finally:
        _style.reset(token)


def is_flag(name: str) -> bool:
    style = current_style()
    return style.flags is not None and name not in style.keys


def option(name: str) -> str:
    """As it stands in a sentence: --time-limit, the key time_limit_s, or `time_limit_s`."""
    style = current_style()
    if name in style.keys:
        return name
    if style.flags is None:
        return f"`{name}`"
    return style.flags.get(name, "--" + name.replace("_", "-"))
