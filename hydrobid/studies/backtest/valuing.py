"""Water values that are computed anew as a backtest goes, from the past alone."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

from hydrobid.assets.topology import Topology
from hydrobid.engine.budget import UNLIMITED
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import Remarks
from hydrobid.options import WATER_VALUE_GAP
from hydrobid.scenarios.history import TimeSeries
from hydrobid.water_value.outlook import coming_weeks
from hydrobid.water_value.sddp.training import Training
from hydrobid.water_value.use import StoredValues
from hydrobid.water_value.values import solved_values

# Limited by rounds and not by time, so that every run finds the same.
QUICKLY = Training(WATER_VALUE_GAP, UNLIMITED, seed=0, paths=10, most_rounds=8, most_grid_states=11)


@dataclass(frozen=True, eq=False)
class Valuer:
    topology: Topology
    prices: TimeSeries
    series: Mapping[str, TimeSeries]  # of which it takes the inflows
    first: date
    every_days: int
    remarks: Remarks = field(default_factory=Remarks)
    _latest: dict[date, StoredValues] = field(default_factory=dict)

    def on(self, day: date) -> StoredValues:
        made = day - timedelta((day - self.first).days % self.every_days)
        if made not in self._latest:
            zone = self.prices.zone
            weeks = coming_weeks(
                self.topology,
                made,
                zone,
                None,
                prices=self.prices,
                inflows={
                    n.removeprefix("inflow:"): past
                    for n, past in self.series.items()
                    if n.startswith("inflow:")
                },
                scenarios=None,
                forward=None,
                remarks=self.remarks,
            )
            data = solved_values(self.topology, weeks, zone, QUICKLY, Team()).data
            self._latest.clear()
            self._latest[made] = StoredValues("the backtest", {}, data)
        return self._latest[made]
