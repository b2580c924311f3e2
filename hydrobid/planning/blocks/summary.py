"""What a summary says of block orders."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from hydrobid.errors import listed
from hydrobid.horizon import Horizon
from hydrobid.market.blocks import REJECTED
from hydrobid.option_names import option
from hydrobid.planning.bidding import Bid

ROUNDING_MWH = 1  # for each group


def block_figures(bid: Bid) -> dict[str, Any] | None:
    if bid.blocks is None:
        return None
    orders, tree = bid.blocks.orders, bid.blocks.tree
    day, zone = Horizon(orders.starts_s), bid.case.zone
    picks = orders.picks(tree.series["price"][:, bid.case.bid_periods])
    groups = {}
    for group, picked in zip(orders.groups, picks.T, strict=True):
        used, energy_mwh = (
            np.flatnonzero(group.volumes_mw.any(axis=0)),
            group.volumes_mw @ day.hours,
        )
        groups[group.name] = {
            "from": day.label(used[0], zone),
            "to": day.label(used[-1] + 1, zone),
            "blocks": len(group.blocks),
            "energy_mwh": [round(float(end(energy_mwh)), 2) for end in (min, max)],
            "limit_prices": [float(end(group.limit_prices)) for end in (min, max)],
            "rejection_probability": float(tree.probability @ (picked == REJECTED)),
        }
    return {
        "groups": groups,
        "rejections": list(bid.blocks.rejections),
        "beside_curves": bid.blocks.has_curves,
    }


def block_warnings(bid: Bid) -> Iterator[str]:
    if (blocks := bid.blocks) is None:
        return
    count = len(blocks.orders.groups)
    if (
        blocks.most_imbalance_mwh > ROUNDING_MWH * max(count, 1)
        and bid.case.topology.plants
        and not bid.case.topology.weather_series
    ):
        yield (
            f"In some scenario, {blocks.most_imbalance_mwh:.1f} MWh of what is sold cannot be "
            "delivered, since its inflow or its heads differ from those that were planned with."
        )
    if len(blocks.rejections) < count:
        yield (
            "Time ran out before the cost of each rejection was found. "
            f"Raise {option('time_limit_s')}."
        )
    if (solved := len(bid.case.tree.scenarios)) < len(blocks.tree.scenarios):
        yield (
            f"The blocks were chosen for all {len(blocks.tree.scenarios)} scenarios, but only "
            f"{solved} got a schedule. The expected profit is that of those."
        )


def block_notes(bid: Bid) -> Iterator[str]:
    if (blocks := bid.blocks) is None or bid.rules.blocks is None:
        return
    if not blocks.orders.groups:
        yield "No block would pay, so there are none to send."
    if worst := max(blocks.rejections, key=lambda rejection: rejection["cost"], default=None):
        yield (
            f"The auction may reject a block that is in the money. The worst is a rejection of "
            f"{listed(worst['groups'])}, which would cost {worst['cost']:,.0f} "
            f"{bid.rules.currency} and leave {worst['imbalance_mwh']:g} MWh to trade or settle."
        )
    if bid.case.topology.weather_series and not blocks.has_curves:
        yield "The blocks count on the wind that is worth selling. A calmer day brings imbalance."
    if offset_mwh := blocks.orders.offset_mwh:
        yield (
            f"Some blocks buy back what others sell in the same period, up to {offset_mwh:.0f} "
            "MWh, which lets the auction choose either way. The exchange's fee counts both. To "
            "avoid that, give a market file with `blocks: {offsetting: false}`."
        )
    if blocks.has_curves and bid.case.connection.has_tariffs:
        yield "The blocks and the curves each count the tariffs as if they were alone."
    unconfirmed = bid.rules.blocks.unconfirmed
    if doubted := [key for key in unconfirmed if offset_mwh or key != "offsetting"]:
        yield f"These limits on blocks are unconfirmed: {listed(doubted)}. Ask the exchange."
