"""A bid's key figures and warnings, as summary.json holds them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from importlib import metadata
from math import isfinite
from platform import python_version
from typing import Any

import numpy as np

from hydrobid.bidding import Bid
from hydrobid.errors import quoted
from hydrobid.solve.settings import Search, relative_gap
from hydrobid.version import FORMAT_VERSION, __version__

LARGE_MISS = 0.05  # of the bid's range of volumes


def summarised(bid: Bid, search: Search, unused_series: Sequence[str]) -> dict[str, Any]:
    case, solution, schedule = bid.case, bid.solution, bid.schedule
    expected = case.tree.probability @ schedule["profit_term"].to_numpy() + 0.0
    profit = float(expected.sum())
    bound = max(solution.bound, profit)  # they can cross by the solver's tolerance
    gap = relative_gap(profit, bound)
    status = "optimal" if gap <= search.gap + 1e-8 else solution.stopped_by
    return {
        "format_version": FORMAT_VERSION,
        "status": status,
        "method": solution.method,
        "handed_over": solution.handed_over,
        "workers": solution.workers,
        "solver": search.solver,
        "profit": profit,
        "objective": profit,
        "bound": bound if isfinite(bound) else None,
        "gap": gap if isfinite(gap) else None,
        "seconds": round(search.elapsed_s, 3),
        "solver_seconds": round(solution.solver_seconds, 3),
        "profit_terms": dict(zip(schedule["term"].values.tolist(), expected.tolist(), strict=True)),
        "name": case.topology.name,
        "day": case.day.isoformat(),
        "market": bid.rules.name,
        "time_zone": bid.rules.time_zone,
        "currency": bid.rules.currency,
        "scenarios": len(case.tree.scenarios),
        "periods": len(case.horizon),
        "bid_periods": len(case.bid_periods),
        "full_offer_price": bid.extremes.full_offer_price,
        "groups": {
            name: {
                "full_columns": len(group.full.prices),
                "columns": len(group.submitted.prices),
                "area_lost": group.area_lost,
                "mean_miss_mw": group.mean_miss_mw,
            }
            for name, group in bid.groups.items()
        },
        "warnings": list(_warnings(bid, status, search, unused_series)),
        "versions": _versions(search),
    }


def _warnings(bid: Bid, status: str, search: Search, unused_series: Sequence[str]) -> Iterator[str]:
    if status != "optimal":
        remedy = " Raise --time-limit to close it." if status == "time_limit" else ""
        yield f"The bid is valid, but its gap is above the {search.gap:.3%} asked for.{remedy}"
    if bid.extremes.undercuts_water_value:
        yield (
            f"The bid offers all that can be produced at {bid.extremes.full_offer_price:g} "
            f"{bid.rules.currency}/MWh, which is less than much of the water is worth. "
            "Give a higher --full-offer-price to keep that water."
        )
    for name, group in bid.groups.items():
        if group.mean_miss_mw > LARGE_MISS * max(np.ptp(group.submitted.volumes_mw), 1):
            yield (
                f"At the scenarios' prices, the bid of {quoted(name)} misses the planned volumes "
                f"by {group.mean_miss_mw:.1f} MW on average. Raise --columns."
            )
    hours = bid.case.horizon.hours
    for t in 1 + np.flatnonzero((hours[1:-1] > hours[:-2]) & (hours[1:-1] > hours[2:]))[:3]:
        # The clock alone makes a day of 25 hours between two of 24.
        if hours[t] >= 2 * hours[t - 1]:
            yield (
                f"The period from {bid.case.horizon.label(t, bid.case.zone)} lasts {hours[t]:g} h, "
                "which is longer than its neighbours. Check that the tree has not lost a row."
            )
    for name in unused_series:
        yield f"The tree's series {quoted(name)} means nothing to the model and was not used."


def _versions(search: Search) -> dict[str, str]:
    packages = ["pyomo", "highspy", "numpy", "xarray"]
    if search.method == "hedging":
        packages.append("mpi-sppy")
    if search.solver.startswith("cplex"):
        packages.append("cplex")
    versions = {"hydrobid": __version__, "python": python_version()}
    for package in packages:
        for distribution in metadata.distributions(name=package):
            versions.setdefault(package, distribution.version)
    return versions
