"""The kinds of asset that a topology may hold beside its river.

The river is no such kind. Its reservoirs, plants and waterways share water balances and heads, so
none of them has equations that stand alone. Its reservoirs are stores like any other, though.
"""

from __future__ import annotations

from hydrobid.assets.asset import Asset, GridAsset
from hydrobid.assets.battery import Battery
from hydrobid.assets.hydro.river import Reservoir
from hydrobid.assets.renewable import Renewable

# By section, in the order of the model's columns. `register_kind` adds to it.
KINDS: dict[str, type[GridAsset]] = {Battery.section: Battery, Renewable.section: Renewable}


def store_units() -> dict[str, str]:
    """The unit of each kind of store, by its key in a state and in result.nc."""
    kinds: list[type[Asset]] = [Reservoir, *KINDS.values()]
    return dict(kind.content for kind in kinds if kind.content)
