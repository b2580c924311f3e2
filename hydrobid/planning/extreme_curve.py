"""The prices at which a curve gets points, from the scenarios' edge out to the extreme."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from hydrobid.arrays import Floats
from hydrobid.engine.budget import OutOfTime
from hydrobid.market.ticks import on_tick
from hydrobid.planning.extreme_scenario import HIGH, LOW, ExtremeScenario

# Each further point costs a solve and a column of the bid, and makes the curve follow costs better.
MOST_POINTS = 7
FINE_ENOUGH = 0.02  # of the area that lies between the scenarios' edge and the extreme
JUST_BELOW = 0.97  # of the full offer price: the point that shows whether all is worth selling
# Shares of the water that the extreme sells, if it is sold just below the full offer price.
NEARLY_ALL = 0.995  # with less, that price is raised
MUCH_KEPT = 0.75  # with less, a price that the user has set gets a warning


class CurveEnd:
    """The high or the low end of all curves."""

    def __init__(self, scenario: ExtremeScenario) -> None:
        self._scenario, self._side = scenario, scenario.side
        self._tick = scenario.rules.price_tick
        self._start = self._side * float((self._side * scenario.edge_price).min())
        self._volumes_mw = {self._start: scenario.edge_mw}  # by price
        self._hydro_mwh: dict[float, float] = {}  # by price, without the extreme
        self._extreme_hydro_mwh = 0.0
        self.last_price = 0.0  # from which the extreme is offered
        self.is_cut_short = False
        self.first_rise: tuple[float, ...] = ()  # the prices between which more water is first sold
        self.beyond_reach_mw = 0 * scenario.edge_mw  # what the extreme sells beyond its schedule

    def points(self, last_price: float, may_rise: bool = False) -> list[tuple[Floats, Floats]]:
        """Prices by period, and volumes: first the extreme, then where the curve changes most.

        With `may_rise`, the extreme moves to a higher price if the water is worth more.
        """
        side, tick, start = self._side, self._tick, self._start
        if may_rise and last_price <= start:  # at prices below a tick
            last_price = min(float(on_tick(start + tick, tick)), self._scenario.rules.price_cap)
        self.last_price = last_price
        self._volumes_mw[last_price] = self._scenario.edge_mw  # flat, if there is no time
        try:
            extreme = self._scenario.at_the_extreme()
            self._extreme_hydro_mwh = extreme.hydro_mwh
            self.beyond_reach_mw = extreme.volumes_mw - extreme.scheduled_mw
            if may_rise and extreme.hydro_mwh > 0:
                self._raise_last_price(extreme.volumes_mw)
            self._volumes_mw[self.last_price] = extreme.volumes_mw
            self._add_points()
        except OutOfTime:
            self.is_cut_short = True
        if side == HIGH:
            self._keep_flat_until_water_is_sold()
        past_edge = on_tick(side * self._scenario.edge_price + tick, tick)
        last_prices = side * np.maximum(side * self.last_price, past_edge)
        # Within a period's own range, or beyond its other end, a point says nothing of this end.
        edge_price = self._scenario.edge_price
        between = [
            (np.where(side * price > side * edge_price, price, np.nan), volumes_mw)
            for price, volumes_mw in self._volumes_mw.items()
            if price not in (start, self.last_price)
        ]
        return [(last_prices, self._volumes_mw[self.last_price]), *between]

    def undercuts_water_value(self) -> bool:
        """Whether even the highest point keeps much of the water that the extreme sells."""
        most_mwh = max(self._hydro_mwh.values(), default=self._extreme_hydro_mwh)
        return most_mwh < MUCH_KEPT * self._extreme_hydro_mwh

    @property
    def _next_to_last_price(self) -> float:
        if self._side == HIGH:
            return float(on_tick(JUST_BELOW * self.last_price, self._tick, np.floor))
        return max(self._tick, self.last_price + self._tick)

    def _raise_last_price(self, extreme_mw: Floats) -> None:
        """Double it for as long as some of the extreme's water is worth more."""
        cap = self._scenario.rules.price_cap
        keeps_water = True
        while keeps_water and self.last_price < cap:
            # Until it is known to be safe, the extreme waits at the cap, in case time runs out.
            price, just_below = self.last_price, self._next_to_last_price
            del self._volumes_mw[price]
            self._volumes_mw[cap], self.last_price = extreme_mw, cap
            self._add_point(just_below)
            keeps_water = self._hydro_mwh.get(just_below, 0) < NEARLY_ALL * self._extreme_hydro_mwh
            next_price = 2 * price if keeps_water else price
            self.last_price = min(float(on_tick(next_price, self._tick)), cap)
            self._volumes_mw[self.last_price] = self._volumes_mw.pop(cap)

    def _add_points(self) -> None:
        """First where an asset is known to switch, and then within the largest step left."""
        tick, topology = self._tick, self._scenario.case.topology
        whole_area = self._area(self._start, self.last_price)
        for switching_price in self._scenario.case.switching_prices:
            first_on = on_tick(switching_price, tick, np.ceil)
            for price in on_tick(np.array([first_on - tick, first_on]), tick).tolist():
                self._add_point(price)
        if topology.grid_assets.keys() - topology.weather_series.keys():
            self._add_point(self._scenario.price_beyond_all)  # where storage stops cycling
        price = self._next_to_last_price
        for _ in range(MOST_POINTS):
            self._add_point(price)
            steps = pairwise(sorted(self._volumes_mw, reverse=self._side == LOW))
            area, near, far = max(((self._area(a, b), a, b) for a, b in steps), default=(0, 0, 0))
            # A share of the whole would be far too coarse where the curve runs to the cap.
            scale = min(1, 10 * max(abs(far), 1) / abs(self.last_price))
            if area <= FINE_ENOUGH * whole_area * scale:
                break
            price = float(on_tick(_between(near, far), tick))

    def _add_point(self, price: float) -> None:
        side, volumes_mw = self._side, self._volumes_mw
        nearer = [known for known in volumes_mw if side * known < side * price]
        farther = [known for known in volumes_mw if side * known > side * price]
        if price in volumes_mw or next(iter(volumes_mw)) not in nearer or not farther:
            return
        near, far = (
            min(prices, key=lambda known: abs(known - price)) for prices in (nearer, farther)
        )
        offered = self._scenario.at_price(price, volumes_mw[near], volumes_mw[far])
        volumes_mw[price], self._hydro_mwh[price] = offered.volumes_mw, offered.hydro_mwh

    def _keep_flat_until_water_is_sold(self) -> None:
        """Add a corner a tick below the first point that sells more water.

        A straight line up to that point would offer water at prices below its value.
        """
        volumes_mw = self._volumes_mw
        prices = sorted(price for price in volumes_mw if price != self._start)
        for below, price in pairwise([self._start, *prices]):
            sells_water = self._hydro_mwh.get(price, self._extreme_hydro_mwh) > 0
            if sells_water and not np.allclose(volumes_mw[price], volumes_mw[below]):
                corner = float(on_tick(price - self._tick, self._tick))
                if corner > below:
                    volumes_mw[corner], self.first_rise = volumes_mw[below], (corner, price)
                return

    def _area(self, near: float, far: float) -> float:
        """The change in volume between two points, times their distance past the edge."""
        side, edge_price = self._side, self._scenario.edge_price
        width = (side * far - np.maximum(side * near, side * edge_price)).clip(min=0)
        return float((np.abs(self._volumes_mw[far] - self._volumes_mw[near]) * width).sum())


def _between(near: float, far: float) -> float:
    """The middle, or the geometric mean of prices that are far apart."""
    if min(near, far) >= 0 and far > 8 * max(near, 1):
        return float(np.sqrt(max(near, 1) * far))
    return (near + far) / 2
