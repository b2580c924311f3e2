"""Whether prices and water values can be in the same unit and currency."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hydrobid.assets.hydro.end_values import EndValues
from hydrobid.assets.hydro.ratings import mwh_per_mm3
from hydrobid.assets.topology import Topology
from hydrobid.case.case import Case

# A krone is a seventh to a twelfth of a euro, and a kWh a thousandth of a MWh.
ANOTHER_CURRENCY, ANOTHER_UNIT = 5, 100


def usual_value_per_mwh(topology: Topology) -> float:
    """The median water value of the reservoirs, or 0 without any."""
    volumes_mm3 = {name: lake.initial_volume_mm3 for name, lake in topology.reservoirs.items()}
    per_mm3 = EndValues.of(topology).marginal(volumes_mm3)
    per_mwh = [per_mm3[name] / mwh for name, mwh in mwh_per_mm3(topology).items() if mwh]
    return float(np.median(per_mwh)) if per_mwh else 0


def scale_warnings(case: Case) -> Iterator[str]:
    value = usual_value_per_mwh(case.topology)
    price = float(case.tree.probability @ np.abs(case.price) @ case.horizon.hours)
    price /= case.horizon.hours.sum()
    most = ANOTHER_UNIT if case.topology.currency and case.tree.currency else ANOTHER_CURRENCY
    if value > 0 and price > 0 and not 1 / most < price / value < most:
        yield (
            f"Prices are about {price:.4g} per MWh, and water is valued at about {value:.4g}. They "
            "differ so much that a unit or a currency may be wrong. Check that both are per MWh "
            "and in one currency, and state that currency in the topology."
        )
