"""Water values from histories to their cuts and summary, going on from a journal of rounds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hydrobid.assets.topology import Topology
from hydrobid.case.series_kinds import matching_name, unmatched
from hydrobid.engine.budget import WRITING_S, Budget
from hydrobid.engine.interrupt import Interrupt
from hydrobid.engine.parallel.processes import team_of
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import InputError, Remarks, raise_faults
from hydrobid.files.atomic import explained_write
from hydrobid.files.fingerprint import fingerprint
from hydrobid.files.journal import Journal
from hydrobid.market.currency import agreed_currency
from hydrobid.market.rules import Market
from hydrobid.options import MOST_WORKERS, WATER_VALUE_GAP
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.intervals import mean_and_margin
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.settings import Progress
from hydrobid.summary import summary_of
from hydrobid.water_value.outlook import coming_weeks
from hydrobid.water_value.sddp.training import Learner, Training
from hydrobid.water_value.stages import Weeks
from hydrobid.water_value.use import lasting_keys
from hydrobid.water_value.values import Solved, solved_values

SIMULATED_PATHS = 200  # for the report's bands. More make them smoother, and take longer.


@dataclass(frozen=True, eq=False)
class Computing:
    river: Topology  # as it starts on the day
    day: date
    market: Market
    prices: TimeSeries | None
    inflows: Mapping[str, TimeSeries]  # by reservoir
    scenarios: ScenarioTree | None = None
    forward: TimeSeries | None = None
    weeks: int | None = None
    discount_rate: float = 0
    gap: float = WATER_VALUE_GAP
    seed: int = 0

    def run(
        self,
        folder: Path,
        budget: Budget,
        workers: int | Team | None,
        tell: Callable[[Progress], None],
        interrupt: Interrupt | None = None,
    ) -> tuple[dict[str, Any], xr.Dataset, Journal | None]:
        """With the journal that is to be removed once the values are written.

        After Ctrl-C there is none to remove, so that the next run goes on from it.
        """
        river, zone, remarks, currency = self.river, self.market.zone, Remarks(), self._currency()
        if not (river.reservoirs and river.plants):
            problem = "it has no hydropower, so no water to value. Add it."
            raise InputError.single("the topology", "", problem)
        coming = coming_weeks(
            river,
            self.day,
            zone,
            self.weeks,
            prices=self.prices,
            inflows=self.inflows,
            scenarios=self.scenarios and _named(self.scenarios, river),
            forward=self.forward,
            remarks=remarks,
        )
        settings = river, self.day, self.discount_rate, self.seed, _numbers(coming)
        journal = Journal(folder, fingerprint(settings), "rounds")
        coming = replace(coming, discount_rate=self.discount_rate)
        how = Training(
            self.gap, budget.less(WRITING_S), self.seed, SIMULATED_PATHS, interrupt=interrupt
        )
        with team_of(workers, MOST_WORKERS, Learner.__module__) as team, explained_write(folder):
            solved = solved_values(river, coming, zone, how, team, journal, tell)
        interrupt = interrupt or Interrupt()
        figures = {
            "name": river.name,
            "day": self.day.isoformat(),
            "time_zone": self.market.time_zone,
            "currency": currency,
            "weeks": len(coming.starts_s),
            "seed": self.seed,
            "discount_rate": self.discount_rate,
            "seconds": round(budget.elapsed_s, 1),
            **_figures(solved, self.gap, remarks, interrupt),
            "topology": lasting_keys(river),
        }
        notes = [*remarks.notes, *solved.caveats]
        finished = None if interrupt.is_requested else journal
        return summary_of(figures, remarks.warnings, notes), solved.data, finished

    def _currency(self) -> str:
        sources = {
            "the topology": self.river,
            "the prices": self.prices,
            "the scenarios": self.scenarios,
        }
        named = {name: getattr(source, "currency", None) for name, source in sources.items()}
        if self.forward is not None:
            named[self.forward.source] = self.forward.currency
        return agreed_currency(named) or self.market.currency


def _named(tree: ScenarioTree, river: Topology) -> ScenarioTree:
    known = ["price", *(f"inflow:{name}" for name in river.inflows_m3s)]
    names = {name: matching_name(name, known) for name in tree.series}
    raise_faults(
        "the scenarios", [unmatched(name, known) for name, kind in names.items() if kind is None]
    )
    return ScenarioTree(tree.data.rename(names))


def _numbers(coming: Weeks) -> Mapping[str, object]:
    arrays = [
        *(week.prices for week in coming.prices),
        *(week.flows_m3s for week in coming.inflows),
    ]
    return {
        "wetness": coming.wetness,
        "weeks": np.concatenate([array.ravel() for array in arrays]).round(6).tobytes(),
    }


def _figures(solved: Solved, gap: float, remarks: Remarks, interrupt: Interrupt) -> dict[str, Any]:
    found = solved.trained
    profits = np.array([path.profit for path in found.paths])
    mean, margin = mean_and_margin(profits, np.full(len(profits), 1 / len(profits)))
    if not (has_converged := found.gap <= max(gap, 1e-7)):
        remarks.warn(
            f"The search stopped at a gap of {found.gap:.1%}, "
            f"above the {gap:.1%} asked for, so the "
            f"values are rough. {interrupt.remedy}"
        )
    if (lacking_mm3 := float(solved.data["lacking_mm3"])) > 1e-3:
        remarks.warn(
            f"The limits need water that is not always there: {lacking_mm3:.3g} Mm3 on average. "
            "That scarcity is priced very high, and lifts the values. Give those limits their own "
            "penalty."
        )
    return {
        "bound": found.bound,
        "value": found.value,
        "margin": found.margin,
        "gap": min(found.gap, 1e9),
        "converged": has_converged,
        "rounds": found.rounds,
        "simulated": {"paths": len(profits), "mean": mean, "margin": margin},
    }
