"""The current plan from a moment on, in quarter-hours, as a model that can be asked about."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.assets.state import State
from hydrobid.case.case import Case
from hydrobid.errors import Remarks, quoted
from hydrobid.horizon import QUARTER_S, Horizon
from hydrobid.planning.plans.facts import Facts
from hydrobid.planning.plans.plan import DayPlan
from hydrobid.planning.plans.planner import Planner, standing_mw_of
from hydrobid.planning.plans.start import fitted
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.margins.held_plan import HeldPlan
from hydrobid.solve.sold_periods import SoldPeriods


@dataclass(frozen=True, eq=False)
class RestOfDay:
    planner: Planner
    plans: Sequence[DayPlan]
    facts: Facts
    from_s: int

    @classmethod
    def of(cls, planner: Planner, plans: Sequence[DayPlan], from_s: int) -> RestOfDay:
        """It begins no earlier than the sold days do, or than the latest measurement."""
        from_s = max(from_s, planner.days[0].span_s[0], plans[0].measured_s or 0)
        from_s = -(-from_s // QUARTER_S) * QUARTER_S
        return cls(
            planner, plans, Facts.of(planner.situation, planner.days, from_s, Remarks()), from_s
        )

    @property
    def end_s(self) -> int:
        return self.planner.days[-1].span_s[1]

    @property
    def state(self) -> State:
        plan = next(plan for plan in self.plans if self.from_s < plan.periods.edges_s[-1])
        assert self.facts.situation.topology is not None
        state = fitted(plan.state_at(self.from_s), self.facts.situation.topology, "the state")
        assert state is not None
        return state

    @property
    def horizon(self) -> Horizon:
        """The sold quarter-hours, and then the look-ahead."""
        known = self.facts.horizon
        quarters_s = np.arange(self.from_s, self.end_s, QUARTER_S)
        later_s = known.starts_s[known.starts_s >= self.end_s]
        return Horizon(np.append(quarters_s, later_s), int(known.edges_s[-1]))

    @property
    def looks_ahead(self) -> bool:
        return bool(self.facts.horizon.edges_s[-1] > self.end_s)

    @property
    def series(self) -> dict[str, Floats]:
        horizon = self.horizon
        return {name: self.facts.on(name, horizon) for name in self.facts.series}

    @cached_property
    def case(self) -> Case:
        situation = replace(self.facts.situation, state=self.state)
        case = self.planner.scheduler.case(situation, self.horizon, self.series)
        return replace(case, standing_mw=standing_mw_of(list(self.plans), case))

    def held_plan(self, remarks: Remarks) -> HeldPlan:
        model = SoldPeriods(self.case, compile_case(self.case), keeps_modes=True)
        plan = HeldPlan.of(model, model.plan())
        return plan if self.looks_ahead else self._with_end_values(plan, remarks)

    def _with_end_values(self, plan: HeldPlan, remarks: Remarks) -> HeldPlan:
        """With no later day in view, a charge that has no value would be given away."""
        last_day = self.facts.periods[-1]
        mean_price = np.average(self.facts.on("price", last_day), weights=last_day.hours)
        for name, asset in plan.model.case.topology.grid_assets.items():
            if (store := asset.store(name)) and asset.end_value is None:
                value = asset.backtest_value(max(float(mean_price), 0))
                plan = plan.valuing(store, value)
                remarks.warn(
                    f"Nothing says what the charge of {quoted(name)} is worth after the last sold "
                    f"day, so it counts as {value:.2f} a MWh: what it would earn at that day's "
                    "mean price. Give it an end_value_per_mwh, or run the morning, whose tree "
                    "looks ahead."
                )
        return plan
