"""The auctions that a morning writes orders for."""

from __future__ import annotations

from pathlib import Path

from hydrobid.desk.inputs import Inputs
from hydrobid.downloads.prices.areas import area_name
from hydrobid.errors import quoted, suggestion
from hydrobid.formats.auction import Auction, read_auction


def read_auctions(inputs: Inputs, path: Path | None) -> dict[str, Auction]:
    """By group."""
    file, rules, groups = inputs.file, inputs.situation.market, list(inputs.situation.groups())
    settings = file.settings
    if path is None:
        return {}
    if rules.curve == "steps":
        raise file.error("auction", f"{rules.name} takes steps, not a curve order. Remove it.")
    for name in sorted(settings.portfolios.keys() - groups):
        problem = f"the bid has no group {quoted(name)}. {suggestion(name, groups)}"
        raise file.error("portfolios", problem)
    names = {
        g: settings.portfolios.get(g, settings.portfolio or (g if len(groups) > 1 else None))
        for g in groups
    }
    if len({str(name).casefold() for name in names.values()}) < len(groups):
        problem = "a portfolio takes one curve order in an area. Give each group its own."
        raise file.error("portfolios", problem)
    area = area_name(settings.area)
    return {g: read_auction(path, area, name, rules.currency) for g, name in names.items()}
