"""Water values, from files to their folder."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrobid.api.case_files import read_case_files
from hydrobid.api.inputs import calendar_of, paths_of, price_history
from hydrobid.assets.state import State, topology_at
from hydrobid.assets.topology import Topology
from hydrobid.case.series_kinds import matching_name, unmatched
from hydrobid.downloads.inflow.gauges import Gauges, read_inflow
from hydrobid.engine.parallel.processes import team_of
from hydrobid.engine.parallel.team import Team, process_count
from hydrobid.errors import OPTIONS, InputError, Remarks, raise_faults
from hydrobid.files.atomic import check_writable, explained_write
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.journal import Journal
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.fingerprint import fingerprint
from hydrobid.formats.market import read_market
from hydrobid.formats.scenarios.series import read_forward_curve
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.formats.water_values import values_frame, write_water_values
from hydrobid.market.currency import agreed_currency
from hydrobid.option_names import option
from hydrobid.options import (
    DEFAULT_MARKET,
    MOST_WORKERS,
    WATER_VALUE_GAP,
    WATER_VALUE_LIMIT_S,
    BidOptions,
    parsed_day,
    range_faults,
)
from hydrobid.report.water_values import water_values_html
from hydrobid.scenarios.history import PriceHistory
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.settings import Progress
from hydrobid.studies.evaluation import mean_and_margin
from hydrobid.version import FORMAT_VERSION, __version__
from hydrobid.water_values.outlook import coming_weeks
from hydrobid.water_values.sddp.training import Learner, Training
from hydrobid.water_values.stages import Weeks
from hydrobid.water_values.use import lasting_keys
from hydrobid.water_values.values import Solved, solved_values

SIMULATED_PATHS, WRITING_S = 200, 2


@dataclass(frozen=True, eq=False)
class WaterValues:
    """`summary` is as in summary.json, `values` as in water_values.csv, and `data` as in
    cuts.nc.
    """

    summary: dict[str, Any]
    values: pd.DataFrame
    data: xr.Dataset


@sparing_inputs()
def water_values(
    topology: Topology | FilePath,
    prices: pd.Series | None,
    day: date | str,
    out: FilePath,
    *,
    inflows: FilePath | Sequence[FilePath] = (),
    gauges: Gauges | None = None,
    state: State | FilePath | None = None,
    forward: FilePath | None = None,
    scenarios: ScenarioTree | FilePath | None = None,
    weeks: int | None = None,
    discount_rate: float = 0,
    gap: float = WATER_VALUE_GAP,
    time_limit_s: float = WATER_VALUE_LIMIT_S,
    seed: int = 0,
    workers: int | Team | None = None,
    market: FilePath = DEFAULT_MARKET,
    date_order: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> WaterValues:
    """Find what stored water is worth in each week from `day` on, and write it to the folder `out`.

    Each finished round is kept there, so the same call goes on where an earlier one was stopped.
    """
    started_s, first, remarks = time.monotonic(), parsed_day(day), Remarks()
    faults = [
        *BidOptions(gap=gap, time_limit_s=time_limit_s, workers=process_count(workers)).faults(),
        *range_faults("weeks", weeks, 2, 520),
        *range_faults("discount_rate", discount_rate, 0, 1),
        *range_faults("seed", seed, 0),
    ]
    raise_faults(OPTIONS, faults)
    check_writable(out)
    rules, calendar = read_market(market), calendar_of(market, date_order)
    reader, _ = read_case_files(
        topology, None, rules, calendar, first, state=state, needs_end_values=False
    )
    assert reader.topology is not None
    river = topology_at(reader.topology, reader.state) if reader.state else reader.topology
    if not (river.reservoirs and river.plants):
        raise InputError.single(
            "the topology", "", "it has no hydropower, so no water to value. Add it."
        )
    history = None if prices is None else price_history(prices, rules.zone)
    tree = None if scenarios is None else _named(scenarios, river, calendar)
    curve = None if forward is None else read_forward_curve(forward, calendar)
    sources = {
        "the topology": river,
        "the prices": history,
        "the scenarios": tree,
        str(forward): curve,
    }
    currency = agreed_currency(
        {name: getattr(own, "currency", None) for name, own in sources.items()}
    )
    flows = inflow_histories(paths_of(inflows), gauges, calendar, river)
    coming = coming_weeks(
        river,
        first,
        rules.zone,
        weeks,
        prices=history,
        inflows=flows,
        scenarios=tree,
        forward=curve,
        remarks=remarks,
    )
    journal = Journal(
        Path(out), fingerprint((river, first, discount_rate, seed, _numbers(coming))), "rounds"
    )
    with team_of(workers, MOST_WORKERS, Learner.__module__) as team, explained_write(out):
        left_s = time_limit_s - (time.monotonic() - started_s) - WRITING_S
        how, tell = (
            Training(gap, left_s, seed, SIMULATED_PATHS),
            on_progress or (lambda progress: None),
        )
        solved = solved_values(
            river,
            replace(coming, discount_rate=discount_rate),
            rules.zone,
            how,
            team,
            journal,
            tell,
        )
    summary = {
        "format_version": FORMAT_VERSION,
        "name": river.name,
        "day": first.isoformat(),
        "time_zone": rules.time_zone,
        "currency": currency or rules.currency,
        "weeks": len(coming.starts_s),
        "seed": seed,
        "discount_rate": discount_rate,
        "seconds": round(time.monotonic() - started_s, 1),
        **_figures(solved, gap, remarks),
        "topology": lasting_keys(river),
        "versions": {"hydrobid": __version__},
    }
    write_water_values(out, summary, solved.data, water_values_html(summary, solved.data))
    journal.remove()
    return WaterValues(summary, values_frame(solved.data, rules.time_zone), solved.data)


def inflow_histories(
    paths: Sequence[FilePath], gauges: Gauges | None, calendar: Calendar, river: Topology
) -> dict[str, PriceHistory]:
    """By reservoir."""
    if not paths:
        return {}
    found = read_inflow(paths, gauges or {}, calendar, river.inflows_m3s)
    if len(found.members) > 1:
        problem = f"it is an ensemble, and not a history. Give it as {option('scenarios')}."
        raise InputError.single(found.source, "", problem)
    return {name.removeprefix("inflow:"): own for name, own in found.means(calendar.zone).items()}


def _named(given: ScenarioTree | FilePath, river: Topology, calendar: Calendar) -> ScenarioTree:
    tree = given if isinstance(given, ScenarioTree) else read_tree_file(given, calendar)
    known = ["price", *(f"inflow:{name}" for name in river.inflows_m3s)]
    names = {name: matching_name(name, known) for name in tree.series}
    raise_faults(
        "the scenarios", [unmatched(name, known) for name, own in names.items() if own is None]
    )
    return ScenarioTree(tree.data.rename(names))


def _numbers(coming: Weeks) -> Mapping[str, object]:
    arrays = [
        *(week.prices for week in coming.prices),
        *(week.flows_m3s for week in coming.inflows),
    ]
    return {
        "wetness": coming.wetness,
        "weeks": np.concatenate([own.ravel() for own in arrays]).round(6).tobytes(),
    }


def _figures(solved: Solved, gap: float, remarks: Remarks) -> dict[str, Any]:
    found = solved.trained
    profits = np.array([path.profit for path in found.paths])
    mean, margin = mean_and_margin(profits, np.full(len(profits), 1 / len(profits)))
    if not (has_converged := found.gap <= max(gap, 1e-7)):
        remarks.warn(
            f"The search stopped at a gap of {found.gap:.1%}, above "
            f"the {gap:.1%} asked for, so the "
            f"values are rough. Raise {option('time_limit_s')}."
        )
    if (lacking_mm3 := float(solved.data["lacking_mm3"])) > 1e-3:
        remarks.warn(
            "The limits need water that is not always there: "
            f"{lacking_mm3:.3g} Mm3 on average. That "
            "scarcity is priced very high, and lifts the values. "
            "Give those limits their own penalty."
        )
    return {
        "bound": found.bound,
        "value": found.value,
        "margin": found.margin,
        "gap": min(found.gap, 1e9),
        "converged": has_converged,
        "rounds": found.rounds,
        "simulated": {"paths": len(profits), "mean": mean, "margin": margin},
        "warnings": remarks.warnings,
        "notes": [*remarks.notes, *solved.caveats],
    }
