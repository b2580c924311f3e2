"""One day's orders as they are sent, and what the auction takes of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hydrobid.arrays import Floats, Ints
from hydrobid.market.blocks import BlockOrders
from hydrobid.market.curve import Curve
from hydrobid.market.ticks import on_tick

Curves = Mapping[str, Sequence[Curve]]  # by group and period of the day


@dataclass(frozen=True, eq=False)
class Orders:
    starts_s: Ints
    curves: Curves
    blocks: BlockOrders | None = None  # which are for a bid with one group

    def cleared_mw(
        self, prices: Floats, tick_mw: float | None, picks: Ints | None = None
    ) -> dict[str, Floats]:
        """Each group's volumes at prices by scenario and period, on the tick if one is given.

        `picks` holds the accepted blocks. By default, they are those with most surplus.
        """
        blocks_mw = np.zeros(prices.shape)
        if self.blocks is not None:
            blocks_mw += self.blocks.sold_mw(self.blocks.picks(prices) if picks is None else picks)
        sold_mw = {}
        for group, curves in self.curves.items():
            mw = np.transpose([curve.at(p) for curve, p in zip(curves, prices.T, strict=True)])
            sold_mw[group] = mw + blocks_mw if tick_mw is None else on_tick(mw + blocks_mw, tick_mw)
        return sold_mw
