"""The daily routine, from one file."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from math import ceil
from pathlib import Path

from hydrobid.desk.morning_file import MorningFile, read_morning_file
from hydrobid.desk.renewal import renewed
from hydrobid.desk.replan import run_replan
from hydrobid.desk.run import Morning, run_morning
from hydrobid.engine.budget import Budget
from hydrobid.engine.parallel.team import Team, process_count
from hydrobid.errors import option_error
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar, parse_times
from hydrobid.formats.dispatch import Dispatch
from hydrobid.formats.market import read_market
from hydrobid.formats.water_values import WaterValues
from hydrobid.options import REPLAN_LIMIT_S, BidOptions, parsed_day, tomorrow
from hydrobid.solve.settings import Progress, search_for, tell_nobody


def morning(
    file: FilePath,
    *,
    day: date | str | None = None,
    workers: int | Team | None = None,
    time_limit_s: float | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_bid: Callable[[Morning], None] | None = None,
) -> Morning:
    """Run the daily routine that a morning file describes, and write the day's folder.

    The day is by default tomorrow. `workers` and `time_limit_s` replace those in the file. The
    bid's warnings are in the result's summary. It raises the same errors as `bid`.

    If the file asks for it, water values are renewed too, outside the time limit. `on_bid` is
    called as soon as the bid is written, so that sending it need not wait for them.
    """
    read = read_morning_file(file)
    options = read.settings.bid_options()
    limit_s = options.time_limit_s if time_limit_s is None else time_limit_s
    BidOptions.checked(workers=process_count(workers), time_limit_s=limit_s)
    delivery_day = _delivery_day(read, day)
    with read.naming_its_keys():
        options = replace(options, time_limit_s=limit_s)
        search = search_for(options, Budget.of_job(limit_s), on_progress or tell_nobody)
        team = workers or options.workers
        return run_morning(read, delivery_day, options, team, search, on_bid or (lambda done: None))


def replan(
    file: FilePath,
    *,
    at: datetime | str | None = None,
    time_limit_s: float | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> dict[Path, Dispatch]:
    """Plan all that is sold from a moment on, with a morning file's newest facts, and write it.

    `at` is by default now, and is in market time unless it has an offset. Returns each sold day's
    plan by its folder. Its summary says what changed and why, and what must be traded.
    """
    read = read_morning_file(file)
    budget = Budget.of_job(replan_limit_s(read, time_limit_s))
    with read.naming_its_keys():
        market = read_market(read.market)
        at_s = moment_s(at, Calendar(market.zone, read.settings.date_order))
        return run_replan(read, market, at_s, budget, on_progress or tell_nobody)


def replan_limit_s(file: MorningFile, given_s: float | None) -> float:
    if given_s is None:
        is_in_the_file = "time_limit_s" in file.settings.model_fields_set
        given_s = file.settings.bid_options().time_limit_s if is_in_the_file else REPLAN_LIMIT_S
    return BidOptions.checked(time_limit_s=given_s).time_limit_s


def moment_s(at: datetime | str | None, calendar: Calendar) -> int:
    now = datetime.now(calendar.zone)
    if isinstance(at, str) and re.fullmatch(r"\s*\d\d?:\d\d\s*", at):
        at = f"{now:%Y-%m-%d} {at.strip()}"
    if not isinstance(at, str):
        return ceil((at or now).replace(tzinfo=(at or now).tzinfo or calendar.zone).timestamp())
    (found_s,), problems = parse_times([at], calendar)
    if problems:
        raise option_error("at", problems[0].replace(", or remove the row", ""))
    return int(found_s)


def renew_water_values(
    file: FilePath,
    *,
    day: date | str | None = None,
    only_if_missing: bool = False,
    workers: int | Team | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> WaterValues | None:
    """Compute a morning file's water values, if it asks for that and they are due.

    They are due when they are missing, a week old, or for another topology. `morning` does this
    itself, before its bid if there are none, and otherwise after it.
    """
    read = read_morning_file(file)
    BidOptions.checked(workers=process_count(workers))
    first_day = _delivery_day(read, day)
    with read.naming_its_keys():
        team = workers or read.settings.bid_options().workers
        return renewed(read, first_day, team, on_progress or tell_nobody, only_if_missing)


def _delivery_day(file: MorningFile, day: date | str | None) -> date:
    if day is not None:
        return parsed_day(day)
    with file.naming_its_keys():
        return tomorrow(read_market(file.market).zone)
