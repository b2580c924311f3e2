"""Market profiles: those that ship with hydrobid, or the user's own file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from hydrobid.errors import option_error, quoted, suggestion
from hydrobid.files.text import FilePath
from hydrobid.files.yaml_document import read_document
from hydrobid.market.rules import Market, limit_problems

PROFILES = {file.stem: file for file in sorted(Path(__file__).with_name("markets").glob("*.yaml"))}


def read_market(name_or_path: FilePath | Market) -> Market:
    if isinstance(name_or_path, Market):
        return name_or_path
    name = str(name_or_path)
    path = PROFILES.get(name.casefold(), Path(name))
    if not path.suffix and not path.exists():
        problem = f"there is no profile or file {quoted(name)}. {suggestion(name, PROFILES)}"
        raise option_error("market", problem)
    document = read_document(path)
    data = document.data
    if isinstance(data, dict) and "based_on" in data:
        base = str(data.pop("based_on"))
        if base not in PROFILES:
            problem = f"there is no profile {quoted(base)}. {suggestion(base, PROFILES)}"
            document.refuse([(("based_on",), problem)])
        data = _overlaid(read_market(base), data)
    return replace(document, data=data).checked(Market, limit_problems)


def _overlaid(base: Market, given: dict[str, Any]) -> dict[str, Any]:
    """Lay the user's keys over a profile. They hold on all days, whatever the profile changes."""
    data = base.model_dump(by_alias=True, exclude_none=True)
    inherited = [{k: v for k, v in change.items() if k not in given} for change in data["changes"]]
    changes = given.get("changes") or []
    if isinstance(limits := given.get("blocks"), dict) and base.blocks:  # a limit given is known
        doubted = [key for key in base.blocks.unconfirmed if key not in limits]
        given = given | {"blocks": data["blocks"] | {"unconfirmed": doubted} | limits}
    # The user's changes come first, so that a fault's position is its position in the file.
    return data | given | {"changes": changes + inherited if isinstance(changes, list) else changes}
