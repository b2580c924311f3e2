"""A forecast of inflow or wind: one series for each asset, or an ensemble of them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo

from hydrobid.arrays import Floats
from hydrobid.case.series_kinds import SeriesKinds
from hydrobid.errors import Fault, listed, quoted, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.horizon import Horizon
from hydrobid.scenarios.checks import Locator
from hydrobid.scenarios.history import PriceHistory
from hydrobid.scenarios.tree import ScenarioTree

UNNAMED = re.compile(r"(?i)forecast|inflow|available|wind|flow|m3|mw")


@dataclass(frozen=True, eq=False)
class Forecast:
    source: str
    members: ScenarioTree  # with the series under the names that the model knows

    def means(self, zone: tzinfo) -> dict[str, PriceHistory]:
        tree, edges_s = self.members, self.members.horizon.edges_s
        return {
            name: PriceHistory(edges_s[:-1], edges_s[1:], tree.probability @ v, zone, self.source)
            for name, v in tree.series.items()
        }


def read_asset_forecast(
    path: FilePath, prefix: str, kinds: SeriesKinds, calendar: Calendar
) -> Forecast:
    """It is laid out as a tree. A column may leave out the `prefix` before its asset's name."""
    own = [kind for kind in kinds.ranges if kind.startswith(f"{prefix}:")]

    def faults(series: Mapping[str, Floats], horizon: Horizon, locate: Locator) -> Iterator[Fault]:
        if "price" in series:
            yield Fault(
                "price", "this is no place for prices. Give them as price_forecast or tree."
            )
        yield from replace(kinds, required=()).faults(series, locate)

    def full_name(heading: str, is_alone: bool) -> str:
        # A heading such as forecast_mw will do, where it can be for one asset only.
        if is_alone and len(own) == 1 and UNNAMED.search(heading) and ":" not in heading:
            return own[0]
        return kinds(f"{prefix}:{heading}") or heading

    tree = read_tree_file(path, calendar, faults, full_name)
    names = {name: kinds(name) for name in tree.series}
    if not any(kind in own for kind in names.values()) or None in names.values():
        unknown = [quoted(name) for name, kind in names.items() if kind not in own]
        remedy = f"Head each column with one of {listed(own)}." if own else "Remove the key."
        problem = f"the topology has no asset for {listed(unknown)}. {remedy}"
        raise_faults(path, [Fault("", problem)])
    return Forecast(str(path), ScenarioTree(tree.data.rename(names)))
