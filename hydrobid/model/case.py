"""Everything that the equations need, checked and joined into one value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import cached_property

from hydrobid.assets.topology import Topology
from hydrobid.horizon import SECONDS_PER_HOUR, Floats, Horizon, Transit
from hydrobid.market.settlement import Imbalance, deviation_prices
from hydrobid.scenarios.tree import ScenarioTree


@dataclass(frozen=True, eq=False)
class BidGroup:
    """The plants and batteries behind one bid."""

    assets: tuple[str, ...]
    obligation_mw: Floats  # by period


@dataclass(frozen=True, eq=False)
class Case:
    topology: Topology
    tree: ScenarioTree
    zone: tzinfo
    day: date
    groups: Mapping[str, BidGroup]
    inflow_m3s: Mapping[str, Floats]  # by scenario and period, where the tree gives a series
    imbalance: Imbalance | None = None
    relax: bool = True

    @property
    def horizon(self) -> Horizon:
        return self.tree.horizon

    @cached_property
    def bid_periods(self) -> range:
        periods = self.horizon.periods_of(self.day, self.zone)
        assert periods is not None
        return periods

    @property
    def price(self) -> Floats:
        return self.tree.series["price"]

    @property
    def whole_periods(self) -> range:
        """The periods in which on/off and charge-or-discharge are whole numbers."""
        return range(self.bid_periods.stop if self.relax else len(self.horizon))

    @property
    def window_stop(self) -> int:
        """The end of the periods that bear closely on the whole numbers: one day after them."""
        edges_s = self.horizon.edges_s
        return int(edges_s.searchsorted(edges_s[self.whole_periods.stop] + 24 * SECONDS_PER_HOUR))

    def series(
        self, scenarios: int | slice = slice(None), price: Floats | None = None
    ) -> dict[str, Floats]:
        """All that differs between scenarios, by period, at their own prices or at these."""
        price = self.price[scenarios] if price is None else price
        series = {"price": price}
        if self.imbalance is not None:
            series["surplus_price"], series["shortfall_price"] = deviation_prices(
                price, self.imbalance
            )
        return series | {f"inflow:{name}": q[scenarios] for name, q in self.inflow_m3s.items()}

    def transit(self, delay_h: float) -> Transit:
        if delay_h not in self._transits:
            self._transits[delay_h] = self.horizon.transit(delay_h)
        return self._transits[delay_h]

    @cached_property
    def _transits(self) -> dict[float, Transit]:
        return {}
