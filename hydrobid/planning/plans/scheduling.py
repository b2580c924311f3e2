"""The best schedule for periods that are sold, within the time that there is."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.case import Case
from hydrobid.case.joining import joined_case
from hydrobid.case.reserves import SALE
from hydrobid.case.situation import Situation
from hydrobid.check.verdict import checked_plan
from hydrobid.engine.budget import UNLIMITED, Budget, OutOfTime
from hydrobid.engine.interrupt import Interrupt
from hydrobid.errors import Remarks
from hydrobid.horizon import Horizon
from hydrobid.option_names import option
from hydrobid.options import DEFAULT_RATIOS, BidOptions
from hydrobid.planning.contract_terms import remark_on_terms
from hydrobid.planning.delivery.outcome import Delivery, settled
from hydrobid.planning.marginal_values import with_marginal_values
from hydrobid.planning.plans.activation import less_activated
from hydrobid.scenarios.history import TimeSeries
from hydrobid.scenarios.tree import fan_of
from hydrobid.solve.compiler import compile_case
from hydrobid.solve.margins.held_plan import HeldPlan
from hydrobid.solve.sold_periods import SoldPeriods


@dataclass(frozen=True)
class Scheduler:
    imbalance: tuple[float, float] = DEFAULT_RATIOS
    may_deviate: bool = False  # from the position, wherever that pays at those ratios
    budget: Budget = UNLIMITED
    may_relax: bool = False  # if time runs out, since only the state at the end is needed
    interrupt: Interrupt | None = None  # if Ctrl-C may end the search with the first valid plan

    def case(self, situation: Situation, horizon: Horizon, series: Mapping[str, Floats]) -> Case:
        """All that is sold to the end of the situation's day is to be planned, from its state."""
        edges_s, zone = horizon.edges_s, situation.market.zone
        series = less_activated(series, situation, horizon)
        sales = {
            name: TimeSeries(edges_s[:-1], edges_s[1:], mw, zone)
            for name, mw in series.items()
            if name.startswith(SALE)
        }
        tree = fan_of(
            {n: v[None] for n, v in series.items() if n not in sales}, horizon, {"real": 1}
        )
        sold = replace(
            situation, reserves=sales, is_sold=True, reserves_give_way=True, limits_give_way=True
        )
        case = joined_case(tree, sold, BidOptions(imbalance=self.imbalance))
        return replace(case, holds_position=not self.may_deviate)

    def delivery(self, case: Case, remarks: Remarks) -> Delivery:
        if self.interrupt is not None:
            self.interrupt.listen()
        interrupt = self.interrupt or Interrupt()
        with suppress(*([OutOfTime] if self.may_relax else [])), self.budget.enforced():
            model = SoldPeriods(case, compile_case(case), interrupt=interrupt)
            delivery = settled(model, 0, run := model.plan())
            with suppress(OutOfTime):  # the plan is worth more than they are
                valued = with_marginal_values(delivery.schedule, HeldPlan.of(model, run))
                delivery = replace(delivery, schedule=valued)
            if model.is_cut_short:
                remarks.warn(
                    f"{interrupt.cause} in the search for {case.day}'s plan, so it may have "
                    f"needless starts or imbalance. {interrupt.remedy}"
                )
            remark_on_terms(case, remarks)
            check = checked_plan(case, delivery.schedule)
            return replace(delivery, check=check, is_cut_short=model.is_cut_short)
        remarks.warn(
            f"Time was too short to schedule whole units on {case.day}. The volumes at its end "
            "come from a plan in which units may be partly on, and which cannot be run as it is. "
            f"Raise {option('time_limit_s')}."
        )
        relaxed = replace(case, relaxes_all=True)
        model = SoldPeriods(relaxed, compile_case(relaxed))
        return replace(settled(model, 0, model.plan()), is_relaxed=True)


def free_to_sell(case: Case) -> Case:
    """For periods of which nobody says what the auction sold."""
    groups = {
        name: replace(
            group,
            obligation_mw=group.obligation_mw + np.nan_to_num(group.committed_mw),
            committed_mw=group.committed_mw + np.nan,
        )
        for name, group in case.groups.items()
    }
    return replace(case, groups=groups)
