"""What becomes of all that the import did not read: it is harmless for a reason, or it is named."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from hydrobid.shop.reading.items import Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import LEFT_OUT, NOT_NEEDED

HARMLESS = {
    "reserve": "it bears only on a reserve that is not held there.",
    "result": "it is one of SHOP's results.",
    "solver": "it steers how SHOP solves or reports.",
    "unused": "it is in none of the equations that decide the plan.",
    "qualifier": "it qualifies something that is not given, or that has a note of its own.",
    "idle": "it is empty, neutral or switched off.",
}
CAVEATS = {
    "changes": "hydrobid does not model it, and it can change the result.",
    "carried": "it does not apply here as it does in SHOP, and it can change the result.",
    None: "hydrobid does not know it, and it may change the result.",
}
CLASSES = ("changes", "carried", "result", "unused", "reserve", "solver")  # the first match counts
NEUTRAL = {"ownership": 100, "gravity": 9.81, "universal_affinity_flag": -1}
NEUTRAL |= {"num_parallel_gates": 1, "droop_cost_exponent": 1}
# A zero in these forbids something. In all others it is as good as nothing.
BINDS_AT_ZERO = ("*max*", "*schedule*", "*limit*", "*ramping*", "committed_in")
FREE_AT_ZERO = ("*cost*", "*_flag", "*_mode", "droop_*")


@cache
def _lists() -> dict[str, dict[str, list[str]]]:
    return yaml.safe_load(Path(__file__).with_suffix(".yaml").read_bytes())


def reference() -> dict[str, dict[str, list[str]]]:
    """By section, the names that are carried over, change the result, or are harmless."""
    return {
        section: {
            "carried": lists.get("carried", []),
            "changes": [*lists.get("changes", []), *lists.get("reserve", [])],
            "harmless": [n for kind in ("result", "solver", "unused") for n in lists.get(kind, [])],
        }
        for section, lists in _lists().items()
    }


def classified(name: str, *sections: str) -> str | None:
    """Return how reference.yaml classes a name in these sections, or None if it is not there."""
    for kind in CLASSES:
        patterns = [p for section in sections for p in _lists().get(section, {}).get(kind, [])]
        if any(fnmatchcase(name, pattern) for pattern in patterns):
            return kind
    return None


def note_the_rest(shop: Shop, held: Mapping[Item, set[str]]) -> None:
    """`held` has the reserve products of each machine and plant."""
    all_held = set().union(*held.values())
    for item in shop.items.values():
        if not item.is_used:
            if "" not in item.read:  # or else it has a note of its own
                _note(item, "", _of_object(item, shop))
            continue
        products = all_held if item.kind == "global_settings" else held.get(item, set())
        for key in [key for key in item.attributes if key not in item.read]:
            _note(item, key, _of_attribute(item, key, products))
    for command in shop.settings.other_commands:
        name = " ".join(command.casefold().split()[:2])
        verdict = "solver" if "time_adjust" in command else classified(name, "commands")
        if verdict == "reserve" and _bears_on(name, all_held):
            verdict = "changes"
        heading, text = _heading_and_reason(verdict)
        shop.notes.add(heading, "commands", text, command)


def _note(item: Item, key: str, verdict: str | None) -> None:
    heading, text = _heading_and_reason(verdict)
    item.note(heading, key, text)


def _heading_and_reason(verdict: str | None) -> tuple[str, str]:
    return (NOT_NEEDED, HARMLESS[verdict]) if verdict in HARMLESS else (LEFT_OUT, CAVEATS[verdict])


def _of_object(item: Item, shop: Shop) -> str | None:
    if not item.attributes and not shop.links.degree(item):
        return "idle"
    if any(classified(key, item.kind) == "changes" for key in item.attributes):
        return "changes"
    verdict = classified(item.kind, "other objects")
    return "carried" if verdict is None and item.kind in _lists() else verdict


def _of_attribute(item: Item, key: str, products: set[str]) -> str | None:
    """Class an attribute that was not read. It is harmless if its values change nothing."""
    verdict = classified(key, item.kind, "every object")
    if verdict not in ("changes", "result", "unused", "solver") and _only_qualifies(item, key):
        return "qualifier"
    if verdict == "reserve" and _bears_on(key, products):
        verdict = "changes"
    if verdict not in ("changes", "carried"):
        return verdict
    return verdict if has_effect(item, key) else "idle"


def _only_qualifies(item: Item, key: str) -> bool:
    if item.kind == "global_settings":
        return False
    if "penalty" in key:  # which matters if a limit of a like name was read
        stem = key.partition("penalty")[0].strip("_")
        limits = (other for other in item.read if other in item and "penalty" not in other)
        return not any(stem and other.startswith(stem) for other in limits)
    subject = key.removesuffix("_flag").removesuffix("_const")
    return subject != key and (
        subject in item
        or subject.endswith(("committed", "schedule", "fixed_droop"))
        or classified(subject, item.kind, "every object") not in (None, "reserve")
    )


def _bears_on(name: str, products: set[str]) -> bool:
    """Whether a name such as frr_up_min or droop_cost concerns any of these products."""
    named = re.search(r"(?:^|_| )((fcr(_[nd])?|frr|rr)(_up|_down)?)(?:_|$)", name)
    prefix = named[1] if named else "fcr" if "droop" in name or name == "p_nom" else ""
    return any(product.startswith(prefix) for product in products)


def has_effect(item: Item, key: str) -> bool:
    values = _values(item.attributes[key][0])
    binds, is_free = (
        any(fnmatchcase(key, pattern) for pattern in patterns)
        for patterns in (BINDS_AT_ZERO, FREE_AT_ZERO)
    )
    is_neutral = values <= {NEUTRAL.get(key, 0)} and (is_free or not binds)
    is_off = f"{key}_flag" in item and _values(item.attributes[f"{key}_flag"][0]) <= {0}
    return bool(values) and not is_neutral and not is_off


def _values(given: Any) -> set[object]:
    """All the numbers that it holds, other than a curve's x and a series' gaps."""
    if isinstance(given, Mapping):
        given = given["y"] if "y" in given else list(given.values())
    if isinstance(given, list):
        return set().union(*map(_values, given))
    if given is None or str(given).casefold() in ("nan", ".nan"):
        return set()
    try:
        return {float(given)}
    except (TypeError, ValueError):
        return {str(given)}
