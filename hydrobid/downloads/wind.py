"""A forecast of wind or sun: one series for each asset, or an ensemble of them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from hydrobid.arrays import Floats
from hydrobid.case.series_kinds import SeriesKinds
from hydrobid.errors import Fault, listed, quoted, raise_faults
from hydrobid.files.quantities import POWER
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.formats.scenarios.tree_units import AssetColumns
from hydrobid.horizon import Horizon
from hydrobid.scenarios.checks import Locator
from hydrobid.scenarios.ensemble import Ensemble
from hydrobid.scenarios.tree import ScenarioTree

UNNAMED = re.compile(r"(?i)forecast|available|wind|power|^[kmg]wh?$|mw")


def read_wind_forecast(path: FilePath, kinds: SeriesKinds, calendar: Calendar) -> Ensemble:
    """Read a forecast that is laid out as a tree. A heading may leave out `available:`."""
    available = [kind for kind in kinds.ranges if kind.startswith("available:")]

    def faults(
        series: Mapping[str, Floats], horizon: Horizon, locate: Locator, _: str | None
    ) -> Iterator[Fault]:
        if "price" in series:
            yield Fault(
                "price", "this is no place for prices. Give them as price_forecast or tree."
            )
        yield from replace(kinds, required=()).faults(series, locate)

    def full_name(heading: str, is_alone: bool) -> str:
        # A heading such as forecast_mw will do, where it can be for one asset only.
        if is_alone and len(available) == 1 and UNNAMED.search(heading) and ":" not in heading:
            return available[0]
        return kinds(f"available:{heading}") or heading

    def is_known(heading: str) -> bool:
        return bool(kinds(heading) or kinds(f"available:{heading}"))

    def capacity_mw(name: str) -> float | None:
        return kinds.ranges[kind][1] if (kind := kinds(name)) and kind in available else None

    tree = read_tree_file(
        path, calendar, faults, AssetColumns(POWER, full_name, is_known, capacity_mw)
    )
    names = {name: kinds(name) for name in tree.series}
    if not any(kind in available for kind in names.values()) or None in names.values():
        unknown = [quoted(name) for name, kind in names.items() if kind not in available]
        remedy = (
            f"Head each column with one of {listed(available)}." if available else "Remove the key."
        )
        problem = f"the topology has no asset for {listed(unknown)}. {remedy}"
        raise_faults(path, [Fault("", problem)])
    return Ensemble.of_tree(ScenarioTree(tree.data.rename(names)), str(path))
