"""An exchange's rules, as data that can change from one delivery day to the next."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from hydrobid.schema import KeyPath, Name, Number, Positive, Problem, Schema, ZoneName

FINEST_TICK = 1e-4


class BlockRules(Schema):
    most_in_a_group: int = Field(ge=1, le=200, description="the most blocks in an exclusive group.")
    most_groups: int = Field(ge=1, le=24, description="the most exclusive groups in a portfolio.")
    most_blocks: int | None = Field(
        default=None, ge=1, description="the most blocks in a portfolio, those in groups included."
    )
    most_mw: Positive = Field(description="the most that a block may buy or sell in a period.")
    both_signs: bool = Field(default=False, description="whether one block may both buy and sell.")
    offsetting: bool = Field(
        default=False,
        description="whether one block may sell back in a period what another buys in it.",
    )
    most_links: int = Field(
        default=0, ge=0, description="the most linked groups. hydrobid's orders link none."
    )
    unconfirmed: tuple[
        Literal[
            "most_in_a_group",
            "most_groups",
            "most_blocks",
            "most_mw",
            "both_signs",
            "offsetting",
            "most_links",
        ],
        ...,
    ] = Field(
        default=(),
        description="those of these keys that were not read in the exchange's own rules.",
    )

    @property
    def most_in_all(self) -> int:
        return self.most_blocks or self.most_groups * self.most_in_a_group


class Rules(Schema):
    """What a bid for one delivery day must obey."""

    name: Name = Field(description="the market's name.")
    time_zone: ZoneName = Field(description="the zone of its delivery day, such as Europe/Oslo.")
    currency: Name = Field(
        default="EUR",
        description="that of its price limits. A file that names none and is based on "
        "nothing has them in that of the prices.",
    )
    curve: Literal["linear", "steps"] = Field(
        default="linear",
        description="`linear` interpolates between prices that all periods share. "
        "With `steps`, a volume holds from its price up to the next.",
    )
    price_floor: Number = Field(description="the lowest price, at which every curve starts.")
    price_cap: Number = Field(description="the highest price, at which a linear curve ends.")
    price_tick: float = Field(ge=FINEST_TICK, description="the step between allowed prices.")
    volume_tick_mw: float = Field(ge=FINEST_TICK, description="the step between allowed volumes.")
    max_points: int = Field(ge=2, description="the most points in a curve.")
    period_minutes: tuple[Positive, ...] = Field(
        min_length=1, description="the period lengths that it trades."
    )

    gate_hour: float = Field(
        default=12, ge=0, le=24, description="the hour at which bidding for the next day closes."
    )
    blocks: BlockRules | None = Field(
        default=None, description="the limits on block orders, if it takes such."
    )

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)


class Change(Schema):
    first_day: date = Field(alias="from", description="the first delivery day of the change.")
    price_floor: Number | None = None
    price_cap: Number | None = None
    price_tick: float | None = Field(default=None, ge=FINEST_TICK)
    volume_tick_mw: float | None = Field(default=None, ge=FINEST_TICK)
    max_points: int | None = Field(default=None, ge=2)
    period_minutes: tuple[Positive, ...] | None = Field(default=None, min_length=1)


class Market(Rules):
    """The earliest rules, and their later changes."""

    changes: tuple[Change, ...] = Field(
        default=(),
        description="a list of changes, each with `from` (a delivery day) and its new values.",
    )

    def on(self, day: date) -> Rules:
        values = {name: getattr(self, name) for name in Rules.model_fields}
        # Of two changes on one day, the one that is listed first wins.
        for change in sorted(self.changes, key=lambda change: change.first_day, reverse=True)[::-1]:
            if change.first_day <= day:
                values |= change.model_dump(exclude={"first_day"}, exclude_none=True)
        return Rules.model_construct(**values)


def limit_problems(market: Market) -> Iterator[Problem]:
    """Floor and cap must make sense together on every day."""
    days: list[tuple[KeyPath, date]] = [((), date.min)]
    days += [(("changes", i), change.first_day) for i, change in enumerate(market.changes)]
    for path, day in days:
        rules = market.on(day)
        if rules.price_cap <= rules.price_floor:
            problem = f"{rules.price_cap:g} is not above price_floor ({rules.price_floor:g})."
            yield (*path, "price_cap"), f"{problem} Correct either."
        for key in ("price_floor", "price_cap"):
            ticks = getattr(rules, key) / rules.price_tick
            if abs(ticks - round(ticks)) > 1e-6:
                problem = f"is no multiple of price_tick ({rules.price_tick:g})."
                yield (*path, key), f"{problem} Correct either."
