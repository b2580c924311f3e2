"""The coming weeks' prices and inflow, from history or from the user's long-term scenarios."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta, tzinfo
from itertools import pairwise

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.assets.hydro.river import MM3_PER_M3S_HOUR
from hydrobid.assets.topology import Topology
from hydrobid.errors import InputError, Remarks, counted, listed, quoted
from hydrobid.horizon import DAY_S, Horizon, midnight_s
from hydrobid.option_names import option
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.water_value.seasons.inflow import InflowWeek, inflow_weeks, wetness_of
from hydrobid.water_value.seasons.prices import (
    PriceWeek,
    levels_of,
    on_the_forward_curve,
    price_weeks,
    scenario_weeks,
)
from hydrobid.water_value.seasons.weeks import WEEKS, means_between, past_edges_s
from hydrobid.water_value.stages import Weeks

# With less history than the first, water values are refused, and with less than the others they
# get a warning. Lower figures let more users start, with less certain seasons.
FEWEST_PRICE_WEEKS = 44
ENOUGH_PRICE_YEARS = 3
ENOUGH_INFLOW_YEARS = 8
MOST_YEARS = 5  # to plan for: more weaken the effect of the end value, and take longer to train
YEAR_H = 8766


def coming_weeks(
    river: Topology,
    day: date,
    zone: tzinfo,
    count: int | None,
    *,
    prices: TimeSeries | None,
    inflows: Mapping[str, TimeSeries],
    scenarios: ScenarioTree | None,
    forward: TimeSeries | None,
    remarks: Remarks,
) -> Weeks:
    """Return the prices and inflow of the weeks from `day` on.

    `inflows` are by reservoir. A series that the scenarios hold replaces its history.
    """
    given = scenarios.series if scenarios else {}
    gauged = [name for name in river.inflows_m3s if f"inflow:{name}" in given]
    if gauged and inflows:
        remarks.warn("The history of inflow was not used, since the scenarios hold inflow.")
    year, wetness = ([], 1.0) if gauged else _inflow_year(inflows, day, remarks)
    gauged = gauged or list(inflows)
    constant = [
        quoted(name) for name in river.reservoirs if name not in gauged and river.inflows_m3s[name]
    ]
    if constant:
        remarks.warn(
            f"No history gives the inflow of {listed(constant)}, "
            "so it was taken as constant and certain."
        )
    weeks_given = None
    if scenarios:
        ahead_s = scenarios.horizon.edges_s[-1] - midnight_s(day, zone)
        weeks_given = (ahead_s + DAY_S // 2) // (7 * DAY_S)
    count = count or weeks_given or _far_enough(river, gauged, year)
    edges_s = np.array([midnight_s(day + timedelta(7 * t), zone) for t in range(max(count, 0) + 1)])
    if scenarios and (
        count < 2 or not scenarios.horizon.covers(Horizon(edges_s[:-1], int(edges_s[-1]) - DAY_S))
    ):
        problem = (
            f"they must cover {max(count, 2)} weeks from {day}. "
            f"Give longer ones, or fewer {option('weeks')}."
        )
        raise InputError.single("the scenarios", "time", problem)
    if scenarios and "price" in given:
        chain = scenario_weeks(_levels(scenarios, edges_s), scenarios.probability)
    elif prices is None:
        raise InputError.single(
            "the prices", "", "there are none. Give downloads, or scenarios of them."
        )
    else:
        chain = _price_weeks(prices, day, count, remarks)
    if forward is not None:
        chain = on_the_forward_curve(chain, _forward_means(forward, edges_s))
    if scenarios and not year:
        weekly = Horizon(edges_s[:-1], int(edges_s[-1]))
        flows = [scenarios.horizon.averaged(given[f"inflow:{name}"], weekly) for name in gauged]
        if np.ptp(scenarios.probability) > 1e-9:
            remarks.warn("The scenarios' inflows were taken as equally likely.")
        year = inflow_weeks(np.stack(flows, axis=-1), is_cyclic=False)
    return Weeks(edges_s[:-1], chain, [year[t % len(year)] for t in range(count)], gauged, wetness)


def _price_weeks(prices: TimeSeries, day: date, count: int, remarks: Remarks) -> list[PriceWeek]:
    past = prices.before(day)
    edges_s = past_edges_s(past, day)
    is_known = ~np.isnan(means_between(past, edges_s))
    if (known := int(is_known.sum())) < FEWEST_PRICE_WEEKS:
        problem = (
            f"it has {counted(known, 'week')} before {day}, and needs about a year. "
            "Add earlier prices."
        )
        raise InputError.single(past.source, "", problem)
    if known < ENOUGH_PRICE_YEARS * WEEKS - 8:
        remarks.warn(
            f"There are only {known} weeks of prices, so their season and their swings are "
            "uncertain. Give three years or more, or a forward curve."
        )
    if not is_known[-1]:
        remarks.warn(
            f"The prices of the week before {day} are missing, so today's level is unknown."
        )
    return price_weeks(past, edges_s, count)


def _inflow_year(
    inflows: Mapping[str, TimeSeries], day: date, remarks: Remarks
) -> tuple[list[InflowWeek], float]:
    """Return the inflow of each week of the year, and the wetness of the week before the day."""
    if not inflows:
        return inflow_weeks(np.zeros((1, WEEKS, 0)), is_cyclic=True), 1
    earliest = min(inflows.values(), key=lambda inflow: inflow.starts_s[0])
    edges_s = past_edges_s(earliest, day)
    flows_m3s = np.column_stack(
        [means_between(_without_lost_rows(inflow), edges_s) for inflow in inflows.values()]
    )
    flows_m3s[np.isnan(flows_m3s).any(axis=1)] = np.nan
    by_year = flows_m3s.reshape(-1, WEEKS, len(inflows))
    counts = (~np.isnan(by_year[:, :, 0])).sum(axis=0)
    if not counts.all():
        first = day + timedelta(7 * int(counts.argmin()))
        problem = f"no year before {day} has the week from {first:%d %B} for all reservoirs."
        raise InputError.single(earliest.source, "", f"{problem} Give at least one whole year.")
    known = np.flatnonzero(~np.isnan(flows_m3s[:, 0]))
    if missing := int(np.ptp(known)) + 1 - len(known):
        remarks.warn(
            f"The history of inflow has gaps, so {counted(missing, 'week')} were left out."
        )
    if counts.min() < ENOUGH_INFLOW_YEARS:
        years = counted(int(counts.min()), "year")
        remarks.warn(
            f"With only {years} of inflow, dry and wet years are understated. Give ten or more."
        )
    year = inflow_weeks(by_year, is_cyclic=True)
    if np.isnan(wetness := float(wetness_of(flows_m3s[-1], year[-1].usual_m3s))):
        remarks.note(f"The inflow of the week before {day} is unknown, so it was taken as usual.")
    return year, 1 if np.isnan(wetness) else wetness


def _without_lost_rows(history: TimeSeries) -> TimeSeries:
    """Shorten the periods that span a gap in the history, so that the gap counts as unknown."""
    lengths_s = history.ends_s - history.starts_s
    most_s = int(max(1.5 * np.median(lengths_s), 2 * DAY_S))
    return replace(history, ends_s=history.starts_s + lengths_s.clip(max=most_s))


def _far_enough(river: Topology, gauged: list[str], year: list[InflowWeek]) -> int:
    """Return the weeks to plan for: a year to report on, and whole years beyond it.

    Those are one, and one more for each year of inflow that the reservoirs can hold.
    """
    constant_m3s = sum(m3s for name, m3s in river.inflows_m3s.items() if name not in gauged)
    mean_m3s = constant_m3s + np.mean([week.usual_m3s.sum() for week in year])
    room_mm3 = sum(lake.max_volume_mm3 - lake.min_volume_mm3 for lake in river.reservoirs.values())
    years = room_mm3 / max(MM3_PER_M3S_HOUR * YEAR_H * mean_m3s, 1e-9)
    return WEEKS * int(min(2 + years, MOST_YEARS))


def _levels(scenarios: ScenarioTree, edges_s: Ints) -> Floats:
    """Return the scenarios' prices by scenario, week and price level."""
    by_week = []
    for start_s, end_s in pairwise(edges_s):
        hours = np.diff(scenarios.horizon.edges_s.clip(start_s, end_s))
        by_week.append(
            [levels_of(price[hours > 0], hours[hours > 0]) for price in scenarios.series["price"]]
        )
    return np.swapaxes(by_week, 0, 1)


def _forward_means(forward: TimeSeries, edges_s: Ints) -> Floats:
    if np.isnan(means := means_between(forward, edges_s)).all():
        raise InputError.single(
            forward.source, "time", "it covers none of the coming weeks. Update it."
        )
    return means
