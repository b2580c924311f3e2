"""Water values as they are kept: cuts by week and price level, and what follows from them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import xarray as xr

from hydrobid.arrays import Floats
from hydrobid.assets.hydro.ratings import mwh_per_mm3
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.topology import Topology
from hydrobid.engine.parallel.team import Team
from hydrobid.files.journal import Journal
from hydrobid.solve.settings import Progress
from hydrobid.water_value.sddp.training import Trained, Training, trained
from hydrobid.water_value.seasons.weeks import WEEKS
from hydrobid.water_value.stages import Weeks, weekly_stages
from hydrobid.water_value.weekly_river import weekly_river

FILLINGS = np.linspace(0, 1, 21)
BANDS = (0, 0.1, 0.5, 0.9, 1)
# The cost of water that is not there, in times its value at the highest mean price. More guards
# better against counting on such water, and makes the cuts steeper.
SCARCITY = 20
WETNESS_RANGE = (0.6, 1.4)  # in which unusual states are tried: wider spreads the cuts more thinly
NOTICEABLE = 1e-3  # the share of a reservoir's room that counts as a spill, or as not yet empty


@dataclass(frozen=True, eq=False)
class Solved:
    data: xr.Dataset
    trained: Trained
    caveats: Sequence[str]


def solved_values(
    topology: Topology,
    weeks: Weeks,
    zone: tzinfo,
    how: Training,
    team: Team,
    journal: Journal | None = None,
    tell: Callable[[Progress], None] = lambda progress: None,
) -> Solved:
    highest = max(max(float(np.abs(week.means).max()) for week in weeks.prices), 1)
    scarcity_per_mm3 = SCARCITY * highest * max(*mwh_per_mm3(topology).values(), 1)
    river, caveats = weekly_river(topology, penalty=MM3_PER_M3S_HOUR * scarcity_per_mm3 / 2)
    stages = weekly_stages(river, weeks, zone, scarcity_per_mm3)
    held_mm3 = {name: lake.initial_volume_mm3 for name, lake in topology.reservoirs.items()}
    start = np.array([*(held_mm3.get(name, 0) for name in river.reservoirs), weeks.wetness])
    limits = [(lake.min_volume_mm3, lake.max_volume_mm3) for lake in river.reservoirs.values()]
    ranges = np.transpose([*limits, WETNESS_RANGE])
    policy = trained(stages, start, ranges, how, team, journal, tell)
    return Solved(_labelled(topology, river, weeks, policy), policy, caveats)


def _labelled(topology: Topology, river: Topology, weeks: Weeks, policy: Trained) -> xr.Dataset:
    """Return the cuts and the simulated paths as a dataset, whose times are the weeks' starts.

    The last year only serves the weeks before it, and is left out.
    """
    total = len(weeks.starts_s)
    names = list(topology.reservoirs)
    count = min(total, max(total - WEEKS, WEEKS) + 1)
    # The weekly river also has a reservoir for each junction.
    real = [list(river.reservoirs).index(name) for name in names]
    nodes = max(map(len, policy.cuts[:count]))
    most = max(len(node_cuts) for week in policy.cuts[:count] for node_cuts in week)
    cuts = np.full((count, nodes, most, 2 + len(real)), np.nan)
    price, probability = np.full((2, count, nodes), np.nan)
    kept_columns = [0, *(1 + i for i in real), -1]  # of a cut: constant, volumes and wetness
    for t in range(count):
        before = weeks.prices[max(t - 1, 0)]
        means = before.means if t else [before.probability @ before.means]
        price[t, : len(means)] = means
        probability[t, : len(means)] = before.probability if t else 1
        for node, week in enumerate(policy.cuts[t]):
            cuts[t, node, : len(week)] = week[:, kept_columns] / weeks.discount(t)
    states = np.array([path.states[:count] for path in policy.paths])
    watched = np.array([path.watched[:count] for path in policy.paths])
    volumes_mm3, spill_mm3 = states[..., real], watched[..., real]
    least_mm3, most_mm3 = np.transpose(
        [(r.min_volume_mm3, r.max_volume_mm3) for r in topology.reservoirs.values()]
    )
    near_mm3 = NOTICEABLE * (most_mm3 - least_mm3) + 1e-6
    usual_m3s = [
        week.usual_m3s
        for week in (weeks.inflows[min(WEEKS, total) - 1], *weeks.inflows[: count - 1])
    ]
    by_cut, by_node, by_lake = ("time", "node", "cut"), ("time", "node"), ("time", "reservoir")
    data = xr.Dataset(
        {
            "cut_constant": (by_cut, cuts[..., 0]),
            "cut_per_mm3": ((*by_cut, "reservoir"), cuts[..., 1:-1]),
            "cut_per_wetness": (by_cut, cuts[..., -1]),
            "price": (by_node, price),
            "probability": (by_node, probability),
            "wetness": ("time", states[..., -1].mean(axis=0)),
            "usual_inflow_m3s": (("time", "gauged"), np.reshape(usual_m3s, (count, -1))),
            "simulated_mm3": (("quantile", *by_lake), np.quantile(volumes_mm3, BANDS, axis=0)),
            "spill_probability": (by_lake, (spill_mm3 > near_mm3).mean(axis=0)),
            "empty_probability": (by_lake, (volumes_mm3 < least_mm3 + near_mm3).mean(axis=0)),
            "volume_mm3": (
                ("reservoir", "filling"),
                least_mm3[:, None] + np.outer(most_mm3 - least_mm3, FILLINGS),
            ),
            "mwh_per_mm3": ("reservoir", [mwh_per_mm3(topology)[name] for name in names]),
            "lacking_mm3": watched[..., len(river.reservoirs) :].sum(axis=(1, 2)).mean(),
        },
        {
            "time": weeks.starts_s[:count].astype("datetime64[s]").astype("datetime64[ns]"),
            "reservoir": names,
            "gauged": np.array(weeks.gauged, dtype=str),
            "quantile": list(BANDS),
            "filling": FILLINGS,
        },
    )
    return data.assign(value_per_mm3=(("time", "reservoir", "filling"), _marginal_values(data)))


def _marginal_values(data: xr.Dataset) -> Floats:
    """The expected slope around each filling, with the other reservoirs at their usual volumes."""
    cuts = CutsByWeek.of(data)
    grids_mm3 = data["volume_mm3"].to_numpy()
    usual_mm3 = data["simulated_mm3"].sel(quantile=0.5).to_numpy()
    probability = data["probability"].to_numpy()
    values = np.zeros((len(usual_mm3), *grids_mm3.shape))
    for t, r in np.ndindex(values.shape[:2]):
        half_mm3 = max(np.ptp(grids_mm3[r]) / 100, 1e-6)
        ends_mm3 = np.array([grids_mm3[r] - half_mm3, grids_mm3[r] + half_mm3])
        ends_mm3 = ends_mm3.clip(grids_mm3[r, 0], max(grids_mm3[r, -1], grids_mm3[r, 0] + half_mm3))
        points_mm3 = np.tile(usual_mm3[t], (*ends_mm3.shape, 1))
        points_mm3[..., r] = ends_mm3
        for node in np.flatnonzero(probability[t] > 0).tolist():
            constants, slopes = cuts.at(t, node)
            low, high = (constants + points_mm3 @ slopes.T).min(axis=-1)
            values[t, r] += probability[t, node] * (high - low) / (ends_mm3[1] - ends_mm3[0])
    return np.where(np.abs(values) < 1, 0, values)


@dataclass(frozen=True, eq=False)
class CutsByWeek:
    constants: Floats  # by week, node and cut
    per_mm3: Floats  # by week, node, cut and reservoir
    per_wetness: Floats  # by week, node and cut
    expected_wetness: Floats  # by week

    @classmethod
    def of(cls, data: xr.Dataset) -> CutsByWeek:
        return cls(
            constants=data["cut_constant"].to_numpy(),
            per_mm3=data["cut_per_mm3"].to_numpy(),
            per_wetness=data["cut_per_wetness"].to_numpy(),
            expected_wetness=data["wetness"].to_numpy(),
        )

    def at(self, week: int, node: int, wetness: float | None = None) -> tuple[Floats, Floats]:
        """Return each cut's value with empty reservoirs, and its slopes.

        By default the wetness is the one expected for the week.
        """
        if wetness is None:
            wetness = self.expected_wetness[week]
        is_cut = ~np.isnan(self.constants[week, node])
        constants = self.constants[week, node] + self.per_wetness[week, node] * wetness
        return constants[is_cut], self.per_mm3[week, node, is_cut]
