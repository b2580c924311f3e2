"""The key figures of a set of ladders, and what their sender must know."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hydrobid.engine.interrupt import Interrupt
from hydrobid.errors import Remarks, listed, quoted
from hydrobid.option_names import option
from hydrobid.planning.offers.ladders import WAYS, Ladders, Offered


def ladder_figures(
    ladders: Ladders, rows: Sequence[Offered], remarks: Remarks, interrupt: Interrupt
) -> dict[str, Any]:
    case, terms = ladders.case, ladders.terms
    label = [case.horizon.label(t, case.zone) for t in range(case.bid_periods.stop + 1)]
    plants: dict[str, Any] = {plant: {} for plant in terms.plants}
    for plant, figures in plants.items():
        for way, direction in WAYS.items():
            its = (row for row in rows if (row.plant, row.direction) == (plant, direction))
            conflict, is_known = (
                ladders.conflicts.get((plant, way)),
                (plant, way) in ladders.conflicts,
            )
            figures[direction] = {
                "offered_mwh": round(sum(row.volume_mw for row in its) / 4, 3),
                "all_can_be_taken": conflict is None if is_known else None,
                "first_conflict": None if conflict is None else label[conflict],
            }
    if conflicts := [
        f"{quoted(plant)} {WAYS[way]} from {label[t]}"
        for (plant, way), t in ladders.conflicts.items()
        if t is not None
    ]:
        remedy = f"Offer again after each trade, or give {option('firm')} to offer only what can."
        if terms.is_firm:
            remedy = "They stay, since that capacity is sold."
        remarks.warn(f"Not all offers can be taken together: {listed(conflicts)}. {remedy}")
    if ladders.priced < len(case.bid_periods):
        remarks.warn(
            f"{interrupt.cause}, so nothing is offered from {label[ladders.priced]} on. "
            f"{interrupt.remedy}"
        )
    if len(ladders.conflicts) < len(WAYS) * len(plants):
        outcome = "those plants offer nothing" if terms.is_firm else "that is not known"
        remarks.warn(
            f"Time ran out while finding whether all offers can be taken, so {outcome}. "
            f"Raise {option('time_limit_s')}."
        )
    _remark_on_capacity(ladders, rows, remarks)
    remarks.note("Each price holds if that plant's steps in that quarter-hour alone are taken.")
    return {"from": label[ladders.first], "until": label[ladders.priced], "plants": plants}


def _remark_on_capacity(ladders: Ladders, rows: Sequence[Offered], remarks: Remarks) -> None:
    case = ladders.case
    for way, names in ladders.margins.released.items():
        lacking_mw = np.zeros(len(case.horizon))
        for requirement in (case.reserves[name] for name in names):
            lacking_mw += requirement.obligation_mw + requirement.sold_mw
        for row in (row for row in rows if row.direction == WAYS[way]):
            lacking_mw[case.horizon.starts_s.searchsorted(row.start_s)] -= row.volume_mw
        lacking_mw[: ladders.first] = 0
        if len(short := np.flatnonzero(lacking_mw[case.bid_periods] > 1e-6)):
            remarks.warn(
                f"The {WAYS[way]} offers are up to {lacking_mw[short].max():.3g} MW less than the "
                f"mFRR capacity that is sold, first at {case.horizon.label(short[0], case.zone)}. "
                "Check that its providers have resources, or tell the system operator."
            )
