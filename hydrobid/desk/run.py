"""One morning: dispatch yesterday's bid, carry the state, make the scenarios, bid and write."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

from hydrobid.desk.auctions import read_auctions
from hydrobid.desk.days import Days
from hydrobid.desk.inputs import FETCHING_SHARE, Inputs, read_inputs, water_values_in
from hydrobid.desk.morning_file import MorningFile
from hydrobid.desk.renewal import renewed
from hydrobid.desk.running_days import RunningDays
from hydrobid.desk.scenarios import morning_tree
from hydrobid.desk.writing import write_day
from hydrobid.desk.yesterday import dispatch_yesterday, start_of_day
from hydrobid.engine.budget import Budget
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import HydrobidError, InputError, Remarks, warn, warnings_into
from hydrobid.files.atomic import check_writable
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.formats.auction import Auction
from hydrobid.formats.dispatch import Dispatch
from hydrobid.formats.market import read_market
from hydrobid.formats.orders import check_contracts
from hydrobid.formats.result import Result
from hydrobid.formats.water_values import WaterValues
from hydrobid.option_names import option
from hydrobid.options import BidOptions
from hydrobid.planning.blocks.advice import recommend_blocks
from hydrobid.planning.day import DayStep, with_water_values
from hydrobid.planning.plans.carrying import carrier
from hydrobid.planning.plans.scheduling import Scheduler
from hydrobid.planning.reserves.summary import closed_gate_warnings
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.settings import Progress, Search


@dataclass(frozen=True, eq=False)
class Morning:
    """The bid in `folder`, and the dispatch of the day before if that had a bid.

    `water_values` holds those that this morning computed, if any.
    """

    folder: Path
    result: Result
    dispatch: Dispatch | None
    water_values: WaterValues | None = None


def run_morning(
    file: MorningFile,
    day: date,
    options: BidOptions,
    workers: int | Team | None,
    search: Search,
    on_bid: Callable[[Morning], None],
) -> Morning:
    """Water values come before the bid only if there are none, so that they never delay it."""
    if values := renewed(file, day, workers, search.tell, only_if_missing=True):
        search = search.within(Budget.of(options.time_limit_s))
    done = replace(_bid(file, day, options, workers, search), water_values=values)
    on_bid(done)
    try:
        return replace(done, water_values=renewed(file, day, workers, search.tell) or values)
    except HydrobidError as error:
        warn(f"The bid stands, but its water values could not be renewed. {error}")
        return done


@sparing_inputs()
def _bid(
    file: MorningFile, day: date, options: BidOptions, workers: int | Team | None, search: Search
) -> Morning:
    remarks, days, budget = Remarks(), Days(file.out), search.budget
    search.tell(Progress("Reading"))
    with warnings_into(remarks):
        inputs = read_inputs(
            file, read_market(file.market), day, budget.share(FETCHING_SHARE), remarks
        )
        check_writable(folder := days.folder(day))
        with days.held():
            RunningDays(days, inputs, remarks).refuse_another_area()
            _refuse_a_dispatched_day(days, day)
            search.tell(Progress(f"Dispatching {inputs.day_before}"))
            yesterday = dispatch_yesterday(days, inputs, _carrier(inputs, options, budget), remarks)

            search.tell(Progress("Making scenarios"))
            auctions = read_auctions(inputs, file.file("auction", day))
            tree = _tree_for(auctions, inputs, remarks)
            values, valued = water_values_in(inputs), inputs
            if values is not None:  # a state is carried at those values
                situation = with_water_values(inputs.situation, values, tree, Remarks())
                valued = replace(inputs, situation=situation)
            carrying = _carrier(inputs, options, budget)
            state = start_of_day(days, valued, yesterday, tree, carrying, remarks)
            situation = replace(inputs.situation, state=state)

            drought_imbalance = None if file.settings.tree else inputs.imbalance
            step = DayStep(tree, options, search, workers, remarks, drought_imbalance)
            bid, summary = step.bid(situation, values)
            recommend_blocks(bid, remarks)
            for warning in closed_gate_warnings(bid.case, datetime.now(bid.case.zone)):
                remarks.warn(warning)

            search.tell(Progress("Writing"))
            result = Result(bid, summary, tree.scenarios)
            write_day(days, inputs, bid, result, auctions, yesterday, budget, remarks)
    return Morning(folder, result, yesterday.dispatch if yesterday else None)


def _carrier(inputs: Inputs, options: BidOptions, budget: Budget) -> Scheduler:
    return replace(carrier(options, budget), may_deviate=inputs.file.settings.may_deviate)


def _refuse_a_dispatched_day(days: Days, day: date) -> None:
    if days.has_bid(day) and days.has_plan(day):
        raise InputError.single(
            days.folder(day),
            "",
            f"its bid has been dispatched, so the auction for {day} is over. Give a later "
            f"{option('day')}. To bid for that day all the same, remove its dispatch.json.",
        )


def _tree_for(auctions: Mapping[str, Auction], inputs: Inputs, remarks: Remarks) -> ScenarioTree:
    """In periods that the auctions trade, which is checked now and not after the solve."""
    traded_s = max((auction.resolution_s or 0 for auction in auctions.values()), default=0)
    tree, zone = morning_tree(inputs, traded_s // 60, remarks), inputs.calendar.zone
    for auction in auctions.values():
        starts_s = tree.horizon.starts_s[tree.horizon.periods_of(inputs.day, zone)]
        check_contracts(starts_s, auction, zone)
    return tree
