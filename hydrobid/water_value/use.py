"""Stored water values as the end value of a bid, a dispatch or a day in a backtest."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.ratings import full_flow_m3s
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.kinds import KINDS
from hydrobid.assets.state import State, stored_mm3
from hydrobid.assets.structure import END_VALUES
from hydrobid.assets.topology import Topology
from hydrobid.errors import InputError, Remarks, listed, quoted
from hydrobid.horizon import DAY_S
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.schema import changed_keys
from hydrobid.water_value.outlook import YEAR_H
from hydrobid.water_value.seasons.inflow import wetness_of
from hydrobid.water_value.values import CutsByWeek

OLD_AFTER_DAYS = 14  # a warning comes after this: sooner keeps values fresher, for more training
# The cuts that bind at most of the sampled volumes are kept. More follow the value more closely,
# and each adds a row to every scenario.
SAMPLED_STATES = 300
MOST_CUTS = 12
FAR_PRICE = 1.3  # times the nearest level that the values know, beyond which a warning comes
SCALES = (0.7, 2)  # how far the values follow such a price: wider trusts a few days' prices more
LEAST_SHARE = 0.02  # of a price level, for its cuts to be used: less is more exact, with more rows
CHANGING_DAILY = (
    "initial",
    "past_",
    "name",
    "caveats",
    "cuts",
    "groups",
    "reserves",
    *END_VALUES,
)


@dataclass(frozen=True, eq=False)
class StoredValues:
    source: str
    summary: Mapping[str, Any]
    data: xr.Dataset

    def remark_on(self, topology: Topology, day: date, remarks: Remarks) -> None:
        made = date.fromisoformat(self.summary["day"])
        if (age := (day - made).days) > OLD_AFTER_DAYS:
            remarks.warn(
                f"The water values in {self.source} are {age} days old. Compute them again."
            )
        elif age < 0:
            remarks.warn(
                f"The water values in {self.source} are for {made}, and know prices after {day}."
            )
        changes = changed_keys(self.summary["topology"], lasting_keys(topology))
        if changes:
            remarks.warn(
                f"The water values in {self.source} are for another topology, which differs in "
                f"{listed(changes)}. Compute them again."
            )
        if not self.summary["converged"]:
            remarks.warn(
                f"The water values in {self.source} stopped short of their gap. See their report."
            )

    def valued(
        self,
        topology: Topology,
        state: State | None,
        tree: ScenarioTree,
        remarks: Remarks,
        anywhere: bool = False,
    ) -> Topology:
        """Return the topology with the cuts for the week in which the tree ends.

        They are those for the tree's level of prices and inflow. Only the cuts that the plan can
        reach are kept, unless they must hold `anywhere`.
        """
        names = self.data["reservoir"].to_numpy().tolist()
        horizon = tree.horizon
        if lacking := [quoted(name) for name in topology.reservoirs.keys() ^ set(names)]:
            problem = f"only it or the topology has {listed(sorted(lacking))}. Compute them again."
            raise InputError.single(self.source, "reservoirs", problem)
        starts_s = self.data["time"].to_numpy().astype("datetime64[s]").astype(np.int64)
        if horizon.edges_s[-1] > starts_s[-1] + 7 * DAY_S:
            raise InputError.single(
                self.source, "time", "they end before the plan does. Compute them again."
            )
        # The first week's cuts know only one price level, so the second's serve for it too.
        week = max(int(np.abs(starts_s - horizon.edges_s[-1]).argmin()), min(len(starts_s) - 1, 1))
        hours = np.where(horizon.edges_s[1:] > horizon.edges_s[-1] - 7 * DAY_S, horizon.hours, 0)
        means = {
            n: float(tree.probability @ v @ hours / hours.sum()) for n, v in tree.series.items()
        }
        held_mm3 = np.array([stored_mm3(topology, state)[name] for name in names])
        near_mm3 = self._near(
            topology, held_mm3, YEAR_H if anywhere else float(horizon.hours.sum())
        )
        cuts = CutsByWeek.of(self.data)
        sets = {}
        for node, share in self.shares(week, means["price"], remarks).items():
            constants, slopes = cuts.at(week, node, self._wetness(week, means))
            lowest, counts = np.unique(
                (constants + near_mm3 @ slopes.T).argmin(axis=1), return_counts=True
            )
            by_use = lowest[np.argsort(-counts, kind="stable")]
            kept = np.sort(by_use if anywhere else by_use[:MOST_CUTS])
            heights = constants[kept] + slopes[kept] @ held_mm3
            sets[f"price level {node + 1}"] = {
                "value": (share * (heights - heights.min())).round(2).tolist(),
                "reservoirs": {
                    name: {
                        "value_per_mm3": (share * slope).round(3).tolist(),
                        "volume_mm3": [mm3] * len(kept),
                    }
                    for name, slope, mm3 in zip(
                        names, slopes[kept].T, held_mm3.tolist(), strict=True
                    )
                },
            }
        return with_cuts(topology, sets)

    def shares(self, week: int, price: float, remarks: Remarks) -> dict[int, float]:
        """The weights of the two price levels around this price.

        Beyond them the values follow the price, but only so far, since a few days prove little.
        """
        levels = self.data["price"][week].dropna("node").to_numpy()
        if not levels.min() / FAR_PRICE <= price <= FAR_PRICE * levels.max():
            remarks.warn(
                f"Prices are now about {price:.0f}, and the water values in {self.source} "
                f"allow for {levels.min():.0f} to {levels.max():.0f}. "
                "They are rough there. Compute them again."
            )
        weights = np.array([np.interp(price, levels, peak) for peak in np.eye(len(levels))])
        weights[weights < LEAST_SHARE] = 0
        beyond = max(price, 0) / max(np.clip(price, levels.min(), levels.max()), 1e-9)
        scale = np.clip(beyond, *SCALES) if len(levels) > 1 and levels.min() > 0 else 1
        return {
            node: float(scale * weight / weights.sum())
            for node, weight in enumerate(weights)
            if weight
        }

    def _wetness(self, week: int, means: Mapping[str, float]) -> float | None:
        series = [f"inflow:{name}" for name in self.data["gauged"].to_numpy().tolist()]
        if not series or any(name not in means for name in series):
            return None
        usual_m3s = self.data["usual_inflow_m3s"][week].to_numpy()
        return float(wetness_of(np.array([means[name] for name in series]), usual_m3s).clip(0.2, 3))

    def _near(self, topology: Topology, held_mm3: Floats, hours: float) -> Floats:
        """Volumes that a plan of this length could end with."""
        flow_m3s = max(
            (
                sum(full_flow_m3s(topology, plant, unit) for unit in plant.units.values())
                for plant in topology.plants.values()
            ),
            default=0,
        )
        least_mm3, most_mm3 = self.data["volume_mm3"].to_numpy()[:, [0, -1]].T
        reach_mm3 = MM3_PER_M3S_HOUR * flow_m3s * hours
        low_mm3 = (held_mm3 - reach_mm3).clip(least_mm3, most_mm3)
        high_mm3 = (held_mm3 + reach_mm3).clip(least_mm3, most_mm3)
        return np.random.default_rng(0).uniform(low_mm3, high_mm3, (SAMPLED_STATES, len(held_mm3)))


def with_cuts(topology: Topology, cuts: Mapping[str, Any]) -> Topology:
    """Return the topology with these cuts in place of all its end values."""
    data = topology.to_dict()
    for reservoir in data["reservoirs"].values():
        reservoir |= dict.fromkeys(END_VALUES)
    return Topology.from_dict(data | {"cuts": cuts})


def lasting_keys(topology: Topology) -> dict[str, Any]:
    """All of a topology on which its water values depend."""

    def kept(data: Any, is_named: bool = False) -> Any:
        if not isinstance(data, dict):
            return data
        sections = "reservoirs", "plants", "units", "pumps", "gates", "reaches", "tunnels", "limits"
        return {
            key: kept(value, key in sections and not is_named)
            for key, value in data.items()
            if is_named or not (key.startswith(CHANGING_DAILY) or key in KINDS)
        }

    return dict(kept(topology.model_dump(mode="json", by_alias=True, exclude_defaults=True)))
