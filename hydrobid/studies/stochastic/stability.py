"""Bids from samples of a tree: their stability (Kaut and Wallace), and their optimality gap.

The gap's interval is that of Mak, Morton and Wood. One sample gives the candidate. On each of the
others, the sample's own bound, less the candidate's profit, estimates its gap from above.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hydrobid.arrays import Floats
from hydrobid.engine.budget import Budget
from hydrobid.errors import option_error
from hydrobid.options import DEFAULT_RATIOS
from hydrobid.planning.delivery.outcome import cleared_mw
from hydrobid.scenarios.intervals import mean_and_margin
from hydrobid.scenarios.tree import subtree
from hydrobid.solve.settings import Progress, Search
from hydrobid.studies.stochastic.problem import Problem, in_waves
from hydrobid.summary import summary_of


@dataclass(frozen=True, eq=False)
class _Sampled:
    weights: Floats  # by scenario of the whole tree: its share of the draws
    summary: dict[str, Any]  # of the sample's bid
    profits: Floats  # of that bid, by scenario of the whole tree


def stability(
    given: Problem, sizes: Sequence[int], samples: int, seed: int
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The summary, with figures for each size, and a row for each sample."""
    problem, step = given.with_recourse, given.step
    if step.options.risk_weight:
        raise option_error("risk_weight", "the intervals are for expected profit. Leave it out.")
    case, probability = problem.case(), step.tree.probability
    draws = [(size, sample) for size in sizes for sample in range(samples)]
    jobs = [
        (
            problem.for_a_worker,
            np.random.default_rng([seed, *draw]).multinomial(draw[0], probability),
        )
        for draw in draws
    ]
    found: list[_Sampled] = []
    for sampled in in_waves(_bid_on, jobs, step.workers):
        found.append(sampled)
        step.search.tell(Progress(f"Finished sample {len(found)} of {len(jobs)}"))
    table = pd.DataFrame(draws, columns=["scenarios", "sample"])
    table["in_sample"] = [sampled.summary["profit"] for sampled in found]
    table["bound"] = np.array([sampled.summary["bound"] for sampled in found], dtype=float)
    table["out_of_sample"] = [probability @ sampled.profits for sampled in found]
    table["candidate_gap"] = [
        table["bound"][i] - sampled.weights @ found[i - i % samples].profits
        if i % samples
        else None
        for i, sampled in enumerate(found)
    ]
    figures = {key: found[0].summary[key] for key in ("name", "day", "currency", "extension")}
    figures |= {"seed": seed, "samples": samples, "population": len(case.price)}
    figures["sizes"] = [_of_one_size(rows) for _, rows in table.groupby("scenarios", sort=False)]
    surplus, shortfall = step.options.imbalance or DEFAULT_RATIOS
    notes = [
        f"In and out of sample alike, a surplus earns {surplus:g} times the price, and a shortfall "
        f"costs {shortfall:g} times it."
    ]
    warnings = list(step.remarks.warnings)
    if any(sampled.summary["bound_kind"] != "proven" for sampled in found):
        warnings.append("Some bids have no close, proven bound, so the gap's interval is a guide.")
    return summary_of(figures, warnings, notes), table


def _bid_on(job: tuple[Problem, Any]) -> _Sampled:
    problem, counts = job
    drawn, case = np.flatnonzero(counts), problem.case()
    bid, summary = problem.on(subtree(problem.step.tree, drawn, counts[drawn])).bid()
    sold_mw = cleared_mw(bid.orders, case, bid.rules.volume_tick_mw)
    search = Search(budget=Budget.of(problem.step.options.time_limit_s))
    return _Sampled(counts / counts.sum(), summary, problem.profits(sold_mw, search))


def _of_one_size(rows: pd.DataFrame) -> dict[str, Any]:
    figures: dict[str, Any] = {"scenarios": int(rows["scenarios"].iloc[0])}
    for name in ("in_sample", "out_of_sample"):
        figures |= {name: rows[name].mean(), f"{name}_deviation": rows[name].std()}
    gaps = rows["candidate_gap"].to_numpy(float)[1:]
    gap, margin = mean_and_margin(gaps, np.full(len(gaps), 1 / len(gaps)))
    is_known = bool(np.isfinite(gap))
    return figures | {
        "gap": gap if is_known else None,
        "gap_at_most": gap + margin if is_known else None,
    }
