"""A backtest's day with mFRR offers, of which the system operator takes what it really paid for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hydrobid.market.intraday import VENUES
from hydrobid.market.ladder import Step, Stretch, cheapest_at, steps_of
from hydrobid.planning.offers.ladders import WAYS
from hydrobid.planning.plans.activation import mfrr_reserves
from hydrobid.scenarios.history import TimeSeries
from hydrobid.solve.margins.costs import Margins
from hydrobid.solve.margins.held_plan import HeldPlan
from hydrobid.solve.single import Run, SingleScenario

WITH_MFRR = "+mfrr"  # after a strategy's name
TICK_MW = VENUES["mfrr"].tick_mw


@dataclass(frozen=True, eq=False)
class Balancing:
    series: Mapping[str, TimeSeries]  # the prices up and down, and the MW that were activated
    share: float  # of those MW, which is the most that the plants get together

    def activated(self, model: SingleScenario, run: Run) -> tuple[Run, dict[str, float]]:
        """The plan after the day's activations, and what those paid beyond the day-ahead price."""
        case, known = model.case, {n: s.over(model.case.horizon) for n, s in self.series.items()}
        margins = Margins.of(HeldPlan.of(model, run), False, mfrr_reserves(case.topology))
        day_ahead, figures = run.inputs[model.compiled.series["price"]], np.zeros(2)
        for t in case.bid_periods:
            for way, direction in WAYS.items():
                price, most_mw = known[direction][t], known[f"activated_{direction}_mw"][t]
                if not (self.share * most_mw >= TICK_MW and np.isfinite(price)):
                    continue
                margins, mw = _taken(margins, t, way, price, self.share * most_mw)
                mwh = mw * case.horizon.hours[t]
                figures += way * mwh * (price - day_ahead[t]), mwh
        return margins.run, dict(
            zip(("activation", "activated_mwh"), figures.tolist(), strict=True)
        )


def _taken(
    margins: Margins, t: int, way: int, price: float, most_mw: float
) -> tuple[Margins, float]:
    """Each plant's steps that the price covers, from the plant with the cheapest first step."""
    hours, total_mw = margins.plan.model.case.horizon.hours[t], 0.0
    ladders: dict[str, tuple[list[Step], list[Stretch]]] = {}
    for plant in margins.power:
        stretches = margins.stretches(plant, t, way, most_mw)
        steps = steps_of(stretches, hours, TICK_MW, most_mw)
        if paid := [step for step in steps if step.cost_per_mwh < way * price]:
            ladders[plant] = paid, stretches
    for plant in sorted(ladders, key=lambda plant: ladders[plant][0][0].cost_per_mwh):
        (steps, stretches), mw = ladders[plant], 0.0
        for step in steps:
            left_mw = TICK_MW * ((most_mw - total_mw - mw) // TICK_MW)
            if step.volume_mw > left_mw:
                mw += left_mw * step.is_divisible
                break
            mw += step.volume_mw
        if mw and (after := margins.after(plant, t, way, cheapest_at(stretches, mw).modes, mw)):
            margins, total_mw = after, total_mw + mw
    return margins, total_mw
