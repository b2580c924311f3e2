"""From SHOP files to a topology, a tree, and notes on all that did not carry over exactly."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path

import numpy as np

from hydrobid.assets.hydro.end_values import EndValues
from hydrobid.assets.hydro.ratings import mwh_per_mm3
from hydrobid.assets.structure import assets_by_kind
from hydrobid.assets.topology import Topology, checked_topology
from hydrobid.errors import Fault, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.formats.shop import waters
from hydrobid.formats.shop.limits import limits_data
from hydrobid.formats.shop.model import read_shop
from hydrobid.formats.shop.network import Network
from hydrobid.formats.shop.notes import ASSUMED, CHECK, Notes
from hydrobid.formats.shop.plants import Data, plant_data
from hydrobid.formats.shop.series import energy_market, grid_data, shop_tree
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.schema import dotted

ANOTHER_CURRENCY = 4  # a ratio of water values to prices that no season explains


def converted(paths: Sequence[FilePath], zone: tzinfo) -> tuple[Topology, ScenarioTree, Notes]:
    shop = read_shop(paths, zone)
    shop.notes.add(ASSUMED, "time", f"times without an offset are in {zone}. See --time-zone.")
    network, market = Network(shop), energy_market(shop)
    tree = shop_tree(shop, network, market)
    mean = {
        name: float(np.average(tree.probability @ values, weights=tree.horizon.hours))
        for name, values in tree.series.items()
    }
    data: Data = {
        "name": Path(paths[0]).stem,
        "reservoirs": {
            own.name: waters.reservoir_data(own, shop, network, mean["price"])
            for own in shop.all("reservoir")
        },
        "plants": {own.name: plant_data(own, shop, network) for own in shop.all("plant")},
        "gates": waters.gates_data(shop, network),
        "reaches": waters.reaches_data(shop, network),
        "grid": grid_data(market),
    }
    for name, own in (data["reservoirs"] | data["reaches"]).items():
        own["inflow_m3s"] = round(mean.get(f"inflow:{name}", 0), 3)
    data["limits"] = limits_data(shop, assets_by_kind(data))
    data["cuts"] = waters.cuts_data(shop, mean["price"])
    shop.note_the_rest()

    topology, problems = checked_topology(_without_blanks(data))
    source = f"the topology from {', '.join(map(str, paths))}"
    raise_faults(source, [Fault(dotted(at), problem) for at, problem in problems])
    assert topology is not None
    _check_the_currency(topology, mean["price"], shop.notes)
    return topology, tree, shop.notes


def _without_blanks(data: Data) -> Data:
    """A blank in a limit's timetable means something, and stays."""
    return {
        key: _without_blanks(value) if isinstance(value, dict) and "quantity" not in data else value
        for key, value in data.items()
        if value is not None
    }


def _check_the_currency(topology: Topology, mean_price: float, notes: Notes) -> None:
    volumes_mm3 = {name: own.initial_volume_mm3 for name, own in topology.reservoirs.items()}
    per_mm3 = EndValues.of(topology).marginal(volumes_mm3)
    per_mwh = [per_mm3[name] / mwh for name, mwh in mwh_per_mm3(topology).items() if mwh]
    if per_mwh and (usual := float(np.median(per_mwh))) > ANOTHER_CURRENCY * max(mean_price, 1):
        notes.add(
            CHECK,
            "water values",
            f"they come to about {usual:.0f} per MWh, and the mean price is {mean_price:.0f}, so "
            "little will be sold. Both must be in one currency.",
        )
