"""The markets after the day-ahead auction: their gates and their rules."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from hydrobid.horizon import QUARTER_S, day_at
from hydrobid.market.rules import Market

PRICE_TICK = 0.01


@dataclass(frozen=True)
class Venue:
    """A market that takes steps for each quarter-hour, until a gate before it."""

    gate_minutes: int
    tick_mw: float
    price_limit: float  # in EUR, both ways
    is_announced: bool  # a trade is known long enough before for the river to prepare

    def first_open_s(self, at_s: int) -> int:
        return -(-(at_s + 60 * self.gate_minutes) // QUARTER_S) * QUARTER_S


VENUES = {"continuous": Venue(60, 0.1, 9999, True), "mfrr": Venue(45, 1, 10_000, False)}
WITHOUT_CONTINUOUS_GATE = ("FI",)


@dataclass(frozen=True)
class IntradayAuction:
    name: str
    days_before: int
    gate_hour: int
    first_hour: int  # of delivery, which lasts until midnight
    # Nord Pool's medians in 2026, by area: MW traded, and EUR/MWh from the day-ahead price.
    usual_mw: dict[str, float]
    usual_spread: dict[str, float]

    def next_day(self, at_s: int, market: Market) -> date:
        """The delivery day of the next one whose gate is open."""
        today = day_at(at_s, market.zone)
        is_open = at_s <= datetime.combine(today, time(self.gate_hour), market.zone).timestamp()
        return today + timedelta(self.days_before + (not is_open))

    def start_s(self, day: date, market: Market) -> int:
        return int(datetime.combine(day, time(self.first_hour), market.zone).timestamp())

    def rules(self, market: Market) -> Market:
        own = {
            "name": self.name.upper(),
            "price_floor": -9999.0,
            "price_cap": 9999.0,
            "price_tick": PRICE_TICK,
            "volume_tick_mw": 0.1,
            "max_points": 200,
            "period_minutes": (15.0,),
            "changes": (),
        }
        return market.model_copy(update=own)


AUCTIONS = {
    "ida1": IntradayAuction("ida1", 1, 15, 0, {"NO2": 6, "DK1": 32}, {"NO2": 3.5, "DK1": 4.3}),
    "ida2": IntradayAuction("ida2", 1, 22, 0, {"NO2": 2, "DK1": 22}, {"NO2": 4.4, "DK1": 6.5}),
    "ida3": IntradayAuction("ida3", 0, 10, 12, {"NO2": 1, "DK1": 5}, {"NO2": 4.5, "DK1": 8.8}),
}


def like_area(area: str) -> str:
    """The one of the two areas with known figures that stands for this one."""
    return "NO2" if area.startswith(("NO", "SE")) else "DK1"
