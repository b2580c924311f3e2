"""Revenue and net present value at given prices, for a grid of designs or at the best power."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from hydrobid.engine.parallel.team import Team
from hydrobid.studies.retrofit.outcome import figures, years_in
from hydrobid.studies.retrofit.price_taker import Conditions, PriceTaker
from hydrobid.studies.retrofit.study import Design, Study

BATCH = 5  # designs for each worker between reports of progress: more wait less for each other
RATIO_TOLERANCE = 0.002  # of the largest ratio: less finds the best power more exactly, and slower
YEARLY = ("revenue", "sold_mwh", "curtailed_mwh", "battery_loss_mwh")

Row = dict[str, float]


class Sizer:
    def __init__(self, study: Study, conditions: Conditions) -> None:
        self._study, self._conditions = study, conditions
        self._model = PriceTaker(conditions)

    def rows(self, designs: Sequence[Design]) -> list[Row]:
        return [self._row(design) for design in designs]

    def best_power(self, hours: float) -> Row:
        """Return the best design with this duration.

        Its value is concave in the power, so a search along the power finds the optimum.
        """
        from scipy.optimize import minimize_scalar

        most = max(self._study.battery.power_ratios)
        row = cache(lambda ratio: self._row(Design(round(float(ratio), 6), hours)))
        step = RATIO_TOLERANCE * most
        for end, inner in ((0, step), (most, most - step)):
            if row(end)["npv"] >= row(inner)["npv"]:
                return row(end)
        optimum = minimize_scalar(
            lambda ratio: -row(ratio)["npv"], bounds=(0, most), options={"xatol": step}
        )
        return row(optimum.x)

    def _row(self, design: Design) -> Row:
        conditions = self._conditions
        schedule = self._model.schedule(design)
        price = conditions.price + conditions.incentive_per_mwh
        revenue = conditions.period_h * price * schedule["sold_mw"]
        totals = figures(schedule | {"revenue": revenue}, conditions.period_h)
        years = years_in(conditions.period_h * len(conditions.price))
        yearly = {name: totals[name] / years for name in YEARLY}
        money = self._study.money(design, conditions.capacity_mw, yearly["revenue"])
        return {"power_ratio": design.power_ratio, "hours": design.hours} | yearly | money


def sized(
    study: Study, conditions: Conditions, optimise: bool, team: Team, tell: Callable[[str], None]
) -> tuple[list[Row], list[Row]]:
    """A row for each design, and if asked, one for each duration's best power."""
    ratios = sorted(set(study.battery.power_ratios))
    durations = study.battery.hours
    # Neighbours are solved one after the other, and each member gets a stretch of that path.
    path = [Design(0, durations[0])] if 0 in ratios else []
    for i, ratio in enumerate(filter(None, ratios)):
        path += [Design(ratio, hours) for hours in durations[:: -1 if i % 2 else 1]]
    stretches = [[path[i] for i in part] for part in np.array_split(range(len(path)), len(team))]
    team.make("sizer", Sizer, [(study, conditions)] * len(team))
    rows: list[Row] = []
    for start in range(0, len(stretches[0]), BATCH):
        tell(f"Solved {len(rows)} of {len(path)} designs")
        parts = team.call(
            "sizer", Sizer.rows, [(stretch[start : start + BATCH],) for stretch in stretches]
        )
        rows += [row for part in parts for row in part]
    if 0 in ratios:  # without a battery, all durations are the same
        rows += [rows[0] | {"hours": hours} for hours in durations[1:]]
    best: list[Row] = []
    if optimise:
        for start in range(0, len(durations), len(team)):
            tell(f"Found the best power for {len(best)} of {len(durations)} durations")
            jobs = [(hours,) for hours in durations[start : start + len(team)]]
            best += team.call("sizer", Sizer.best_power, jobs)
    return sorted(rows, key=lambda row: (row["power_ratio"], row["hours"])), best
