"""A measured state beside the planned one."""

from __future__ import annotations

from hydrobid.assets.kinds import store_units
from hydrobid.assets.state import State, corrected, stores
from hydrobid.case.situation import Situation
from hydrobid.errors import Remarks, listed, quoted
from hydrobid.horizon import time_label


def measured_on(planned: State, measured: State, situation: Situation, remarks: Remarks) -> State:
    """The plan for that moment with what was measured, saying how far they are apart."""
    assert situation.topology is not None
    at, plan = (
        time_label(measured.time_s, situation.market.zone),
        stores(situation.topology, planned),
    )
    found = [
        f"{quoted(name)} held {getattr(measured, key)[name]:.6g} {store_units()[key]}, "
        f"where the plan had {held:.6g}"
        for (key, name), held in plan.items()
        if name in getattr(measured, key)
    ]
    if found:
        remarks.note(f"At {at}, {'; '.join(found)}.")
    remark_on_omissions(measured, situation, "the plan's", remarks, planned)
    return corrected(planned, measured)


def remark_on_omissions(
    state: State, situation: Situation, whose: str, remarks: Remarks, instead: State | None = None
) -> None:
    assert situation.topology is not None
    omitted = [
        f"{quoted(name)} ({held:.6g} {store_units()[key]})"
        for (key, name), held in stores(situation.topology, instead).items()
        if name not in getattr(state, key)
    ]
    if omitted:
        remarks.warn(
            f"The state leaves out {listed(omitted)}. What stands in brackets is {whose} "
            "figure, and was used instead. Add what you have measured."
        )
