"""What becomes of all that the import did not read: it is harmless, or it is named."""

from __future__ import annotations

from collections.abc import Mapping
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from hydrobid.shop.reading.items import Item
from hydrobid.shop.reading.model import Shop
from hydrobid.shop.reading.notes import LEFT_OUT, NOT_NEEDED

CLASSES = ("changes", "carried", "harmless")
HARMLESS = {
    "harmless": "it steers SHOP's solver, is a result, or bears on nothing that is used.",
    "idle": "it is empty, neutral or switched off.",
}
REASONS = {
    "changes": "hydrobid does not model it, and it can change the result.",
    "carried": "it does not apply here as it does in SHOP, and it can change the result.",
    None: "hydrobid does not know it, and it may change the result.",
}
NEUTRAL = {"ownership": 100, "gravity": 9.81, "universal_affinity_flag": -1}
# A zero in these forbids something. In all others it is as good as nothing.
BINDS_AT_ZERO = ("*max*", "*schedule*", "*limit*", "*ramping*", "committed_in")


@cache
def reference() -> dict[str, dict[str, list[str]]]:
    return yaml.safe_load(Path(__file__).with_suffix(".yaml").read_bytes())


def classified(name: str, *sections: str) -> str | None:
    """Return how reference.yaml classes a name in these sections, or None if it is not there."""
    for kind in CLASSES:
        patterns = [p for section in sections for p in reference().get(section, {}).get(kind, [])]
        if any(fnmatchcase(name, pattern) for pattern in patterns):
            return kind
    return None


def note_the_rest(shop: Shop) -> None:
    for item in shop.items.values():
        if not item.is_used:
            verdict = classified(item.kind, "other objects")
            if not item.attributes and not shop.links.degree(item):
                verdict = "idle"
            elif verdict is None and item.kind in reference():
                verdict = "carried"
            heading, text = _heading_and_reason(verdict)
            item.note(heading, "", text)
            continue
        for key in [key for key in item.attributes if key not in item.read]:
            heading, text = _heading_and_reason(_of_attribute(item, key))
            item.note(heading, key, text)
    for command in shop.settings.other_commands:
        verdict = classified(" ".join(command.casefold().split()[:2]), "commands")
        if command.casefold().startswith("penalty") and any(
            word in command for word in ("reserve", "powerlimit", "time_adjust")
        ):
            verdict = "harmless"
        heading, text = _heading_and_reason(verdict)
        shop.notes.add(heading, "commands", text, command)


def _heading_and_reason(verdict: str | None) -> tuple[str, str]:
    return (NOT_NEEDED, HARMLESS[verdict]) if verdict in HARMLESS else (LEFT_OUT, REASONS[verdict])


def _of_attribute(item: Item, key: str) -> str | None:
    """Class an attribute that was not read. It is harmless if its values change nothing."""
    verdict = classified(key, item.kind, "every object")
    if (
        verdict in (None, "carried") and key.endswith(("_flag", "_penalty_cost", "_const"))
    ) or "penalty_cost" in key:
        # These only qualify another attribute, which speaks for itself.
        subject = key.removesuffix("_flag").removesuffix("_const")
        if (
            "penalty" in key
            or subject in item
            or classified(subject, item.kind, "every object")
            or subject in ("committed", "schedule")
        ):
            return "harmless"
    if verdict in (None, "harmless"):
        return verdict
    return verdict if has_effect(item, key) else "idle"


def has_effect(item: Item, key: str) -> bool:
    values = _values(item.attributes[key][0])
    is_neutral = values <= {NEUTRAL.get(key, 0)} and not any(
        fnmatchcase(key, p) for p in BINDS_AT_ZERO
    )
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
