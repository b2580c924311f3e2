"""The import of SHOP models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo, available_timezones

from hydrobid.api.inputs import paths_of
from hydrobid.assets.topology import Topology
from hydrobid.errors import option_error, quoted, suggestion
from hydrobid.files.text import FilePath
from hydrobid.formats.folder import write_folder
from hydrobid.formats.market import read_market
from hydrobid.formats.scenarios.tree import tree_csv
from hydrobid.formats.topology import topology_bytes
from hydrobid.options import DEFAULT_MARKET
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.shop.conversion import converted


@dataclass(frozen=True, eq=False)
class ShopImport:
    """`notes` lists, under a few headings, all that did not carry over exactly."""

    topology: Topology
    tree: ScenarioTree
    notes: dict[str, list[str]]

    def __str__(self) -> str:
        return "\n".join(
            "\n  - ".join([f"{heading}:", *lines]) for heading, lines in self.notes.items()
        )

    def write(self, folder: FilePath, *, market: FilePath = DEFAULT_MARKET) -> None:
        """Write topology.yaml, tree.csv and notes.txt, and inflows.csv to cross with own prices."""
        zone, inflows = read_market(market).zone, None
        if len(self.tree.series) > 1:
            inflows = tree_csv(ScenarioTree(self.tree.data.drop_vars("price")), zone)
        files = {
            "topology.yaml": topology_bytes(self.topology),
            "tree.csv": tree_csv(self.tree, zone),
            "inflows.csv": inflows,
            "notes.txt": f"{self}\n",
        }
        write_folder(folder, files)


def import_shop(files: FilePath | Sequence[FilePath], *, time_zone: str = "UTC") -> ShopImport:
    """Read SHOP's YAML or ASCII. Later files overlay earlier ones. `time_zone` is their times'."""
    if not (paths := paths_of(files)):
        raise option_error("FILE", "none is named. Give at least one.")
    if time_zone not in (zones := available_timezones()):
        remedy = suggestion(time_zone, ["UTC", "Europe/Oslo", *sorted(zones)])
        raise option_error("time_zone", f"{quoted(time_zone)} is not known. {remedy}")
    topology, tree, notes = converted(paths, ZoneInfo(time_zone))
    return ShopImport(topology, tree, notes.by_heading())
