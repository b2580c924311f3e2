"""A plan's key figures and warnings, as dispatch.json holds them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.assets.asset import Store
from hydrobid.assets.state import State, held_in
from hydrobid.assets.topology import Topology
from hydrobid.case.extension import record_of
from hydrobid.check.verdict import check_warnings
from hydrobid.errors import Remarks
from hydrobid.horizon import time_label
from hydrobid.planning.breaches import breach_warning, broken_rules
from hydrobid.planning.delivery.outcome import CASH, Delivery, figures_of
from hydrobid.planning.origin import Origin
from hydrobid.planning.plans.facts import Facts
from hydrobid.planning.plans.plan import DayPlan
from hydrobid.planning.plans.sold_day import NOTICEABLE_MW
from hydrobid.planning.reserves.summary import missing_warnings
from hydrobid.planning.summary import head_figures, head_warnings
from hydrobid.summary import summary_of


@dataclass(frozen=True)
class Revision:
    from_s: int
    reasons: Sequence[str]
    orders: Sequence[dict[str, Any]]  # that differ from the standing plan's


def summarised(
    facts: Facts,
    i: int,
    rows: xr.Dataset,
    end: State,
    origin: Origin,
    job: str,
    delivery: Delivery | None,
    revision: Revision,
) -> DayPlan:
    """The plan for one of the days. `delivery` is None if none of its rows are new."""
    day, periods, topology = facts.days[i], facts.periods[i], origin.topology
    market, head = facts.situation.market, delivery.convergence if delivery else None
    figures = figures_of(rows, periods.hours)

    summary = {
        "day": day.day.isoformat(),
        "time_zone": market.time_zone,
        "currency": market.currency,
        "name": topology.name,
        **figures,
        "earned": sum(figures.get(term, 0) for term in CASH),
        "stores": [_course(store, origin.day_start, end, topology) for store in topology.stores],
        "blocks": facts.sales[i].blocks,
        "day_ahead_from": facts.sales[i].day_ahead_from,
        "head": head and head_figures(head),
        "breaches": broken_rules(topology, periods, market.zone, rows, np.ones(1)),
        "check": delivery and delivery.check,
        "is_relaxed": bool(delivery and delivery.is_relaxed),
        "is_cut_short": bool(delivery and delivery.is_cut_short),
        "extension": record_of(facts.situation.extension),
        "planned_by": job,
        "planned_from": time_label(max(revision.from_s, day.span_s[0]), market.zone),
        "reasons": list(revision.reasons),
        "changes": list(revision.orders),
        "warnings": list(head_warnings(head)),
        "origin": origin.to_dict(),
    }
    return DayPlan(summary, rows, end, origin)


def _course(store: Store, start: State | None, end: State, topology: Topology) -> dict[str, Any]:
    ends = {"start": held_in(store, start), "end": held_in(store, end)}
    if store.section == "reservoirs" and (curve := topology.reservoirs[store.name].level_curve):
        ends |= {f"{when}_level_m": float(curve.level_at(mm3)) for when, mm3 in ends.items()}
    return {"name": store.name, "quantity": store.key} | ends


def finished(plan: DayPlan, standing: DayPlan | None, from_s: int, remarks: Remarks) -> DayPlan:
    """With what is left to trade from `from_s` on, and with all that its reader must know."""
    summary, zone = dict(plan.summary), plan.zone
    from_s = max(from_s, int(plan.periods.starts_s[0]))
    summary["planned_from"] = time_label(max(from_s, plan.planned_from_s), zone)
    replans = list(standing.summary["replans"]) if standing else []
    if standing is None or plan is standing:
        summary |= {"reasons": [], "changes": []}
    elif summary["reasons"] or summary["changes"]:
        replans.append({"from": summary["planned_from"], "reasons": summary["reasons"]})
    missed = _deviations(plan)
    to_trade = [row for start_s, row in missed if start_s >= from_s]
    energy_mwh = np.array([row["volume_mw"] * row["minutes"] / 60 for row in to_trade])
    summary |= {
        "is_first_plan": standing is None,
        "replans": replans,
        "not_producible": [
            {key: row[key] for key in ("time", "group", "sold_mw")}
            | {"deviation_mw": row["volume_mw"]}
            for _, row in missed
        ],
        "to_trade": to_trade,
        "to_buy_mwh": float(-energy_mwh.clip(max=0).sum()) + 0.0,
        "to_sell_mwh": float(energy_mwh.clip(min=0).sum()),
    }
    is_converged = not summary["head"] or summary["head"]["converged"]
    warnings = [
        *check_warnings(summary.get("check"), summary["currency"]),
        *map(breach_warning, summary["breaches"]),
        *missing_warnings(plan.schedule, zone, np.ones(1)),
        *(() if is_converged else (w for w in summary["warnings"] if "heads" in w)),
        *remarks.warnings,
        *plan.origin.topology.caveats,
    ]
    for key in ("warnings", "notes", "versions", "origin"):
        summary.pop(key, None)
    summary = summary_of(summary, warnings, remarks.notes)
    return replace(plan, summary=summary | {"origin": plan.origin.to_dict()})


def _deviations(plan: DayPlan) -> list[tuple[int, dict[str, Any]]]:
    """Each with its period's start. Its volume is the trade that would end it."""
    rows, periods = plan.schedule, plan.periods
    deviation_mw, sold_mw = (rows[name].to_numpy() for name in ("deviation_mw", "group_sold_mw"))
    return [
        (
            int(periods.starts_s[t]),
            {
                "time": periods.label(t, plan.zone),
                "minutes": round(60 * periods.hours[t]),
                "group": str(rows.indexes["group"][g]),
                "sold_mw": float(sold_mw[t, g]),
                "volume_mw": float(deviation_mw[t, g]),
            },
        )
        for t, g in np.argwhere(np.abs(deviation_mw) > NOTICEABLE_MW).tolist()
    ]
