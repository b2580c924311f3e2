"""The facts of consecutive sold days, period by period."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.case.reserves import OBLIGATION, PRICE, SALE
from hydrobid.case.situation import Situation
from hydrobid.errors import Remarks, listed, quoted
from hydrobid.horizon import Horizon
from hydrobid.market.position import Position
from hydrobid.option_names import option
from hydrobid.planning.plans.outlook import Layer, as_known, known_series, means_of, with_look_ahead
from hydrobid.planning.plans.plan import DayPlan
from hydrobid.planning.plans.sold_day import Sales, SoldDay
from hydrobid.scenarios.history import TimeSeries


@dataclass(frozen=True, eq=False)
class Facts:
    situation: Situation  # with the last sold day, all its trades in their groups, and no state
    days: Sequence[SoldDay]
    sales: Sequence[Sales]  # by day
    periods: Sequence[Horizon]  # by day
    horizon: Horizon  # those periods, and the look-ahead
    series: Mapping[str, Floats]

    @classmethod
    def of(
        cls, situation: Situation, days: Sequence[SoldDay], from_s: int, remarks: Remarks
    ) -> Facts:
        """What the situation leaves out comes from each day's standing plan, or else its bid."""
        outages = tuple(dict.fromkeys(o for day in days for o in day.outages(situation)))
        situation = replace(situation, day=days[-1].day, state=None, outages=outages)
        sales, end_s = [day.sales(situation, remarks) for day in days], days[-1].span_s[1]
        later = situation.grouped_position
        if "trades" not in situation.given and (origin := days[-1].origin):
            later = Position(origin.trades)
        trees = [day.tree for day in days if day.tree]
        until_s = max([end_s, *(tree.horizon.edges_s[-1] for tree in trees)])
        position = sum(
            (day.position for day in sales), later.other_markets.during(end_s, int(until_s))
        )
        situation = replace(situation, position=position)

        periods = [day.periods(situation, from_s) for day in days]
        sold = Horizon(np.concatenate([day.starts_s for day in periods]), end_s)
        horizon = with_look_ahead(sold, trees)
        layers: list[Layer] = [means_of(tree, situation) for tree in trees]
        layers += [_series_of(day.standing) for day in days if day.standing]
        layers += [
            _traded_prices(position, sold, situation),
            as_known(situation, end_s),
            situation.reserves,
        ]
        layers += [day.reserves(situation, remarks) for day in days]
        needed = range(max(int(sold.starts_s.searchsorted(from_s, "right")) - 1, 0), len(sold))
        series = known_series(layers, horizon, needed, situation, remarks)
        _remark_on_lacking(days, situation, series, sold, remarks)
        series.setdefault("price", np.zeros(len(horizon)))
        return cls(situation, days, sales, periods, horizon, series)

    def on(self, name: str, periods: Horizon) -> Floats:
        return self.horizon.averaged(self.series[name], periods)


def _series_of(plan: DayPlan) -> dict[str, TimeSeries]:
    edges_s = plan.periods.edges_s
    given = dict(plan.schedule["given"].to_pandas().items()) if "given" in plan.schedule else {}
    return {
        name: TimeSeries(edges_s[:-1], edges_s[1:], values.to_numpy(), plan.zone)
        for name, values in (given | {"price": plan.schedule["price"]}).items()
        if not name.startswith(SALE)
    }


def _traded_prices(position: Position, sold: Horizon, situation: Situation) -> Layer:
    """Those of the day-ahead rows, for a day that the downloads lack."""
    priced = position.day_ahead.where(lambda trade: trade.price is not None).trades
    if not priced:
        return {}
    counts = Position(tuple(trade._replace(volume_mw=1) for trade in priced))
    with np.errstate(invalid="ignore"):
        prices = counts.money(sold, np.zeros(len(sold))) / (counts.mw(sold) * sold.hours)
    return {"price": TimeSeries(sold.starts_s, sold.edges_s[1:], prices, situation.market.zone)}


def _remark_on_lacking(
    days: Sequence[SoldDay],
    situation: Situation,
    series: Mapping[str, Floats],
    sold: Horizon,
    remarks: Remarks,
) -> None:
    assert situation.topology is not None
    real = situation.forecasts.get("price")
    if len(unknown := np.flatnonzero(np.isnan(real.over(sold)) if real else sold.hours)):
        remarks.warn(
            f"The prices from {sold.label(unknown[0], situation.market.zone)} on are not all in "
            "the downloads. The plan stands, but its imbalance may be priced wrongly."
        )
    for day in days:
        of_bid = day.bid.origin.series if day.bid and day.bid.origin else ()
        if lacking := [quoted(n) for n in of_bid if n not in series and situation.series_kinds(n)]:
            remarks.warn(
                f"The bid's tree gave {listed(lacking)}, but the plan for {day.day} had only the "
                f"topology's constants. Give `hydrobid dispatch` that tree as {option('tree')}."
            )
    idle = [
        quoted(name)
        for name in situation.topology.reserves
        if not any(f"{kind}:{name}" in series for kind in (OBLIGATION, SALE, PRICE))
    ]
    if idle:
        remarks.warn(
            f"Nothing is held of {listed(idle)}, since nothing says how much is sold. Give "
            "obligation:NAME in the tree, or the morning file's obligations, with 0 if none is."
        )
