"""Bids for prices beyond the scenarios' range.

They come from extreme scenarios that are solved after the real ones, so they cannot move the
volumes at scenario prices. In each, the whole bid day clears at an unusual price. What is offered
at one price is therefore one schedule, within the water and the energy that there is.
"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.market.curve import Curve
from hydrobid.market.rules import Rules
from hydrobid.market.ticks import on_tick
from hydrobid.planning.extreme_curve import CurveEnd
from hydrobid.planning.extreme_scenario import HIGH, LOW, ExtremeScenario
from hydrobid.solve.head.whole_case import Solved

# Of the highest scenario price. With more, a price spike is met with less of what could be sold.
FULL_OFFER_MULTIPLE = 3


@dataclass(frozen=True, eq=False)
class Extremes:
    prices: Floats  # by point and period
    volumes_mw: Floats  # by point, group and period
    full_offer_price: float
    anchors: tuple[float, ...]  # the prices that a reduction should keep
    undercuts_water_value: bool
    is_cut_short: bool  # by the deadline
    offered_mwh: float  # if the whole day clears at the full offer price
    oversold_mwh: float  # of that, because each period's curve may end in another scenario


def extreme_bids(
    solved: Solved,
    inner: Sequence[Sequence[Curve]],
    rules: Rules,
    full_offer_price: float | None,
    threads: int,
) -> Extremes:
    """Points that extend the solved curves at both ends. `inner` is by group and period."""
    case, tick = solved.case, rules.price_tick
    prices, hours = case.price[:, case.bid_periods], case.horizon.hours[case.bid_periods]
    may_rise = full_offer_price is None
    if full_offer_price is None:
        # A multiple of a price that is not positive is not high.
        highest = float(prices.max())
        full_offer_price = FULL_OFFER_MULTIPLE * highest if highest > 0 else rules.price_cap
    full = float(np.clip(on_tick(full_offer_price, tick, np.floor), tick, rules.price_cap))
    # Below this, all is bought and nothing is sold.
    tariff = case.connection.import_tariff[case.bid_periods] if case.topology.can_buy else [0]
    lowest = min(
        0,
        -max(tariff),
        case.connection.export_tariff[case.bid_periods].min(),
        *case.switching_prices,
    )
    negative = max(float(on_tick(lowest, tick, np.floor) - tick), rules.price_floor)
    negative = float(on_tick(negative, tick))
    switches = on_tick(np.array(case.switching_prices), tick, np.ceil)
    corners = (
        on_tick(np.append(switches, switches - tick), tick).tolist()
        if lowest < 0 or case.has_premium
        else []
    )

    high, low = (CurveEnd(ExtremeScenario(side, solved, inner, rules)) for side in (HIGH, LOW))
    with ThreadPoolExecutor(min(threads, 2)) as pool:  # HiGHS releases Python's lock
        upwards = pool.submit(copy_context().run, high.points, full, may_rise)
        downwards = pool.submit(copy_context().run, low.points, negative)
    points = upwards.result() + downwards.result()
    return Extremes(
        prices=np.array([price for price, _ in points]),
        volumes_mw=np.array([volume for _, volume in points]),
        full_offer_price=high.last_price,
        anchors=(negative, high.last_price, *high.first_rise, *corners),
        undercuts_water_value=not may_rise and high.undercuts_water_value(),
        is_cut_short=high.is_cut_short or low.is_cut_short,
        offered_mwh=float((points[0][1].clip(min=0) @ hours).sum().round(3)),
        oversold_mwh=float((high.beyond_reach_mw.clip(min=0) @ hours).sum().round(3)),
    )
