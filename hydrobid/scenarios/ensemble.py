"""Series over time as a forecast or a gauge gives them, with one member or with several."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.errors import InputError, listed
from hydrobid.horizon import DAY_S, Horizon, day_at, time_label
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.tree import ScenarioTree, fan_of

# A gauge's last day stands in for the inflow this long. Longer lets more mornings run, on older
# data.
STALE_MEASUREMENT_S = 7 * DAY_S


@dataclass(frozen=True, eq=False)
class Ensemble:
    source: str
    horizon: Horizon
    series: Mapping[str, Floats]  # by member and period, with NaN where nothing is known
    members: Mapping[str, float]  # their probabilities
    is_measured: bool = False  # so it cannot reach into tomorrow

    @classmethod
    def of_tree(cls, tree: ScenarioTree, source: str) -> Ensemble:
        members = dict(zip(tree.scenarios, tree.probability.tolist(), strict=True))
        return cls(source, tree.horizon, tree.series, members)

    def means(self, zone: tzinfo) -> dict[str, TimeSeries]:
        """A gauge's last day stands in for the days after it."""
        means = {}
        for name, values in self.series.items():
            mean = np.array([*self.members.values()]) @ values
            horizon, last = self.horizon, np.flatnonzero(~np.isnan(mean)).max(initial=-1)
            if last < 0:
                continue
            if self.is_measured:
                horizon = Horizon(horizon.starts_s[: last + 1], int(horizon.edges_s[last + 1]))
                until_s = int(horizon.edges_s[-1]) + STALE_MEASUREMENT_S
                horizon, (mean,) = _extended(horizon, mean[None, : last + 1], until_s, False)
            known, edges_s = ~np.isnan(mean), horizon.edges_s
            starts_s, ends_s = edges_s[:-1][known], edges_s[1:][known]
            means[name] = TimeSeries(starts_s, ends_s, mean[known], zone, self.source)
        return means

    def over(
        self, horizon: Horizon, day_end_s: int, zone: tzinfo, warn: Callable[[str], None]
    ) -> ScenarioTree:
        """Return the members as a fan on the horizon's periods.

        They must cover the first day. Beyond their end, their last day stands in.
        """
        given = self.horizon
        needed = Horizon(horizon.starts_s[:1], day_end_s)
        for t in given.long_periods():
            if horizon.edges_s[0] < given.edges_s[t + 1] and given.edges_s[t] < horizon.edges_s[-1]:
                warn(
                    f"In {self.source}, the value from {given.label(t, zone)} holds for "
                    f"{given.hours[t]:g} h, which is longer than its neighbours. "
                    "Check that it has not lost a row."
                )
        series = {n: self._held(n, v, horizon, needed, zone, warn) for n, v in self.series.items()}
        for name, values in series.items():
            if len(gaps := np.flatnonzero(np.isnan(values).any(axis=0))):
                problem = f"it has no value for {horizon.label(gaps[0], zone)}. Add one."
                raise InputError.single(self.source, name, problem)
        return fan_of(series, horizon, self.members)

    def _held(
        self,
        name: str,
        values: Floats,
        horizon: Horizon,
        needed: Horizon,
        zone: tzinfo,
        warn: Callable[[str], None],
    ) -> Floats:
        known = np.flatnonzero(~np.isnan(values).all(axis=0))
        values = values[:, known[0] : known[-1] + 1]
        edges_s = self.horizon.edges_s
        given = Horizon(edges_s[known[0] : known[-1] + 1], int(edges_s[known[-1] + 1]))
        first_s, end_s = given.edges_s[[0, -1]].tolist()
        is_recent = first_s <= needed.starts_s[0] <= end_s + STALE_MEASUREMENT_S
        if not (given.covers(needed) or (self.is_measured and is_recent)):
            spans = [f"{h.label(0, zone)} to {h.label(len(h), zone)}" for h in (given, needed)]
            problem = f"it runs from {spans[0]}, and must cover {spans[1]}."
            raise InputError.single(self.source, "time", f"{problem} Give the latest forecast.")
        if end_s < horizon.edges_s[-1]:
            has_shape = not name.startswith("inflow:")  # the sun sets every day
            how = "its last day was repeated" if has_shape else "the mean of its last day was used"
            warn(
                f"{self.source} ends at {time_label(end_s, zone)}, so {how} up to "
                f"{day_at(horizon.starts_s[-1], zone)}. Give a longer forecast, or fewer `days`."
            )
            given, values = _extended(given, values, int(horizon.edges_s[-1]), has_shape)
        return given.averaged(values, horizon).round(4)


def _extended(
    given: Horizon, values: Floats, until_s: int, has_shape: bool
) -> tuple[Horizon, Floats]:
    """With the last day again and again, or else with its mean."""
    end_s = int(given.edges_s[-1])
    day_s = np.array([max(end_s - DAY_S, given.starts_s[0])])
    if has_shape:
        day_s = np.union1d(day_s, given.starts_s[given.starts_s > day_s[0]])
    count = -((end_s - until_s) // DAY_S)
    later_s = (end_s + day_s - day_s[0] + DAY_S * np.arange(count)[:, None]).ravel()
    last_day = given.averaged(values, Horizon(day_s, end_s))
    horizon = Horizon(np.append(given.starts_s, later_s), end_s + count * DAY_S)
    return horizon, np.hstack([values, np.tile(last_day, count)])


def joined(parts: Sequence[Ensemble]) -> Ensemble:
    """Join ensembles on all their periods. Where two give the same value, the later one counts."""
    largest = max(parts, key=lambda part: len(part.members))
    if any(len(part.members) not in (1, len(largest.members)) for part in parts):
        counts = [f"{len(part.members)} in {part.source}" for part in parts]
        problem = f"the ensembles differ in their members: {listed(counts)}. Give each the same."
        raise InputError.single(largest.source, "", problem)
    edges_s = np.unique(np.concatenate([part.horizon.edges_s for part in parts]))
    series: dict[str, Floats] = {}
    for part in parts:
        held = part.horizon.edges_s.searchsorted(edges_s[:-1], side="right") - 1
        for name, values in part.series.items():
            given = np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan)[:, held]
            blank = np.full((len(largest.members), len(held)), np.nan)
            series[name] = np.where(np.isnan(given), series.get(name, blank), given)
    return replace(
        largest,
        source=" and ".join(dict.fromkeys(part.source for part in parts)),
        horizon=Horizon(edges_s[:-1], int(edges_s[-1])),
        series=series,
        is_measured=any(part.is_measured for part in parts),
    )
