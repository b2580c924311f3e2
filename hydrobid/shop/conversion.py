"""From SHOP files to a topology, a tree, and notes on all that did not carry over exactly."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path

import numpy as np

from hydrobid.assets.structure import assets_by_kind
from hydrobid.assets.topology import Topology, checked_topology
from hydrobid.errors import Fault, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.option_names import option
from hydrobid.planning.plausibility import usual_value_per_mwh
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.schema import dotted
from hydrobid.shop.channels import reaches_data
from hydrobid.shop.creeks import add_creek_capacities
from hydrobid.shop.end_values import add_end_values, energy_values_per_mm3
from hydrobid.shop.fees import add_fees
from hydrobid.shop.groups import add_groups
from hydrobid.shop.head_losses import add_loss_curves
from hydrobid.shop.limits import limits_data
from hydrobid.shop.network import Network
from hydrobid.shop.ownership import scale_to_ownership
from hydrobid.shop.plants import plant_data
from hydrobid.shop.reading.items import Data
from hydrobid.shop.reading.model import read_shop
from hydrobid.shop.reading.notes import ASSUMED, CHECK, Notes
from hydrobid.shop.reference import note_the_rest
from hydrobid.shop.reserves import add_reserves, duties, products_by_holder
from hydrobid.shop.reservoirs import add_reservoir
from hydrobid.shop.series import energy_market, grid_data, shop_tree
from hydrobid.shop.tunnels import add_tunnels

# A ratio of water values to prices that no season explains. A lower one would catch more
# mistaken currencies, and warn of more dry years.
ANOTHER_CURRENCY = 4


def converted(paths: Sequence[FilePath], zone: tzinfo) -> tuple[Topology, ScenarioTree, Notes]:
    shop = read_shop(paths, zone)
    shop.notes.add(
        ASSUMED, "time", f"times without an offset are in {zone}. See {option('time_zone')}."
    )
    network = Network(shop)
    market = energy_market(shop)
    data: Data = {"name": Path(paths[0]).stem, "reservoirs": {}, "gates": {}, "limits": {}}
    for reservoir in shop.all("reservoir"):
        add_reservoir(data, reservoir, shop, network)
    data["plants"] = {plant.name: plant_data(plant, shop, network) for plant in shop.all("plant")}
    data["reaches"] = reaches_data(shop, network)
    data["grid"] = grid_data(market)
    held = list(duties(shop))
    tree = shop_tree(shop, network, market, held)
    means = {
        name: float(np.average(tree.probability @ values, weights=tree.horizon.hours))
        for name, values in tree.series.items()
    }
    add_tunnels(data, shop, network)
    add_creek_capacities(data, shop, network)
    add_loss_curves(data, shop)
    add_groups(data, shop, network)
    add_reserves(data, held, shop)
    add_fees(data, shop)
    add_end_values(data, shop, tree)
    for name, place in (data["reservoirs"] | data["reaches"] | data["junctions"]).items():
        place["inflow_m3s"] = round(means.get(f"inflow:{name}", 0), 3)
    data["limits"] |= limits_data(shop, assets_by_kind(data))
    scale_to_ownership(data, shop)
    if "obligation" in tree.series and shop.settings["load_penalty_flag"]:
        data["obligation_penalty_per_mwh"] = shop.settings["load_penalty_cost"] or None

    for name, per_mm3 in energy_values_per_mm3(_topology(data, paths), shop).items():
        data["reservoirs"][name] |= {"water_value_per_mwh": None, "water_value_per_mm3": per_mm3}
    note_the_rest(shop, products_by_holder(held, shop))
    topology = _topology(data | {"caveats": shop.notes.caveats()}, paths)
    _check_the_currency(topology, means["price"], shop.notes)
    return topology, tree, shop.notes


def _topology(data: Data, paths: Sequence[FilePath]) -> Topology:
    topology, problems = checked_topology(_without_blanks(data))
    source = f"the topology from {', '.join(map(str, paths))}"
    raise_faults(source, [Fault(dotted(at), problem) for at, problem in problems])
    assert topology is not None
    return topology


def _without_blanks(data: Data) -> Data:
    """Drop the keys whose value is None, except within timetables, where None lifts a limit."""
    has_timetables = "quantity" in data or "max_sale_mw" in data
    return {
        key: _without_blanks(value) if isinstance(value, dict) and not has_timetables else value
        for key, value in data.items()
        if value is not None
    }


def _check_the_currency(topology: Topology, mean_price: float, notes: Notes) -> None:
    if (usual := usual_value_per_mwh(topology)) > ANOTHER_CURRENCY * max(mean_price, 1):
        notes.add(
            CHECK,
            "water values",
            f"they come to about {usual:.0f} per MWh, and the mean price is {mean_price:.0f}, so "
            "little will be sold. Both must be in one currency.",
        )
