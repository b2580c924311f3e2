"""All the files of facts, read into one situation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hydrobid.case.situation import Situation
from hydrobid.errors import Fault, InputError, collected
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.facts.obligations import read_obligations
from hydrobid.formats.facts.outages import read_outages
from hydrobid.formats.facts.sold import with_sold
from hydrobid.formats.facts.trades import Desk, read_trades


@dataclass(frozen=True)
class FactFiles:
    """None means that nothing is given, and an empty list that there are no such facts."""

    trades: Sequence[FilePath] | None = None
    outages: Sequence[FilePath] | None = None
    obligations: Sequence[FilePath] = ()
    sold: FilePath | None = None

    def read_into(
        self, situation: Situation, calendar: Calendar, since_s: int, desk: Desk | None = None
    ) -> Situation:
        """What ended before `since_s` is left out."""
        topology, faults = situation.topology, dict[str, list[Fault]]()
        given = {name for name in ("trades", "outages") if getattr(self, name) is not None}
        situation = replace(situation, given=frozenset(given))
        with collected(faults):
            desk = desk or Desk(situation.market.currency)
            trades = read_trades(self.trades or (), calendar, desk, since_s)
            situation = replace(situation, position=with_sold(trades, self.sold, calendar))
        if topology and self.outages:
            with collected(faults):
                outages = read_outages(self.outages, topology, calendar, since_s)
                situation = replace(situation, outages=outages)
        if topology and self.obligations:
            with collected(faults):
                held = read_obligations(
                    self.obligations,
                    topology.reserves,
                    calendar,
                    since_s,
                    situation.market.currency,
                )
                situation = replace(situation, reserves=held)
        if faults:
            raise InputError(faults)
        return situation
