"""What a reader must know of the contract terms that a bid or a plan was made on."""

from __future__ import annotations

from hydrobid.case.case import Case
from hydrobid.case.timetables import late_timetable_notes
from hydrobid.case.yearly_budget import SERIES
from hydrobid.errors import Remarks, quoted


def remark_on_terms(case: Case, remarks: Remarks) -> None:
    for note in late_timetable_notes(case.topology, case.horizon, case.zone):
        remarks.note(note)
    for name, battery in case.topology.batteries.items():
        if battery.yearly_budget_mwh is not None:
            value = case.given[f"{SERIES}:{name}"][0, case.bid_periods.start]
            remarks.note(
                f"{quoted(name)} has {battery.left_this_year_mwh:,.0f} of its "
                f"{battery.yearly_budget_mwh:,.0f} MWh left until "
                f"{battery.next_year_start(case.days[0])}. It uses a MWh of them only where that "
                f"earns {value:.1f} beyond its costs."
            )
