"""The state from which a bid, a dispatch or an evaluation starts."""

from __future__ import annotations

from dataclasses import replace
from datetime import date

from hydrobid.assets.state import State, corrected, of_known_assets, state_problems, stores
from hydrobid.assets.topology import Topology
from hydrobid.case.reader import CaseReader
from hydrobid.engine.budget import Budget
from hydrobid.errors import Fault, Remarks, option_error, raise_faults
from hydrobid.horizon import Horizon, time_label
from hydrobid.option_names import option
from hydrobid.options import BidOptions
from hydrobid.planning.delivery.carrying import carried
from hydrobid.planning.delivery.finished_bid import FinishedBid
from hydrobid.planning.delivery.measurements import remark_on_omissions
from hydrobid.planning.origin import remark_on_start, state_warning
from hydrobid.scenarios.tree import ScenarioTree, label_locator
from hydrobid.schema import dotted

REMEMBERED = "the state that the bid started from"


def start_of_bid(
    reader: CaseReader, tree: ScenarioTree, options: BidOptions, budget: Budget, remarks: Remarks
) -> CaseReader:
    """The reader, with a state from before the tree carried to the bid day along what is sold."""
    remark_on_start(reader, remarks)
    if not (reader.state and reader.sold and reader.state.time_s < tree.horizon.starts_s[0]):
        return reader
    raise_faults("the tree", reader.faults(tree.series, tree.horizon, label_locator(tree)))
    day = reader.bid_day(tree.series["price"], tree.horizon)
    assert day is not None
    state = carried(reader, tree, day, remarks, imbalance=options.imbalance, budget=budget)
    return replace(reader, state=state, day=day)


def start_of_dispatch(
    bid: FinishedBid,
    reader: CaseReader,
    tree: ScenarioTree,
    imbalance: tuple[float, float],
    remarks: Remarks,
) -> tuple[State | None, State | None]:
    """The state at the day's start, and one from within the day."""
    given, origin, topology = reader.state, bid.origin, reader.topology
    assert topology is not None
    start_s, end_s = Horizon(bid.orders.starts_s).edges_s[[0, -1]]
    if given and given.time_s >= end_s:
        at, start = (time_label(s, reader.market.zone) for s in (given.time_s, start_s))
        problem = f"it is for {at}, when the day is over. Give the state at the day's start,"
        raise option_error("state", f"{problem} {start}, or one measured since.")
    if reader.sold and not (given and given.time_s < start_s):
        remarks.warn(
            f"{option('sold')} was not used, since no {option('state')} is from before the day."
        )

    kept = origin.day_start if origin else None
    remembered = of_known_assets(kept, topology) if kept else None
    if given is None or given.time_s > start_s:
        if origin is None and stores(topology, None):
            remarks.warn(forgotten_start(bid.day))
        if origin and kept and kept != origin.state:
            remarks.note(f"{bid.day} starts from the state that its bid planned for midnight.")
        return fitted(remembered, topology, REMEMBERED), given

    if given.time_s < start_s:
        if origin and given == origin.state and not reader.sold:
            return fitted(remembered, topology, REMEMBERED), None
        if not reader.sold:
            problem = f"it is for {time_label(given.time_s, reader.market.zone)}, before the day."
            remedy = (
                f"Give {option('sold')} to carry it to midnight, or the state at the day's start."
            )
            raise option_error("state", f"{problem} {remedy}")
        remark_on_start(reader, remarks)
        is_the_bids_own = origin is not None and given == origin.state
        given = carried(reader, tree, bid.day, remarks, imbalance=imbalance)
        if is_the_bids_own:
            return given, None
    elif remembered and given != remembered:
        remark_on_omissions(given, reader, "the bid's own", remarks, remembered)
        given = corrected(remembered, given)
    else:
        remark_on_start(reader, remarks)
    if origin and (warning := state_warning(remembered, given, reader)):
        remarks.warn(warning)
    return fitted(given, topology, REMEMBERED), None


def start_of_evaluation(
    bid: FinishedBid,
    reader: CaseReader,
    tree: ScenarioTree,
    imbalance: tuple[float, float],
    remarks: Remarks,
) -> CaseReader:
    """The reader, starting from the state that was given, or else from where the bid started."""
    bid.remark_on(reader, remarks)
    given, origin, topology = reader.state, bid.origin, reader.topology
    assert topology is not None
    first_s = tree.horizon.starts_s[0]
    if given is None:
        if origin is None:
            if bid.summary and stores(topology, None):
                remarks.warn(forgotten_start(bid.day))
            return reader
        start_s = origin.state.time_s if origin.state else origin.start.timestamp()
        state = origin.state if first_s <= start_s else origin.day_start
        return replace(reader, state=fitted(state, topology, REMEMBERED))
    remark_on_start(reader, remarks)
    is_the_bids_own = origin is not None and given == origin.state
    if reader.sold and given.time_s < first_s:
        given = carried(reader, tree, bid.day, remarks, imbalance=imbalance)
    if origin and not is_the_bids_own:
        is_at_midnight = given.time_s == bid.orders.starts_s[0]
        remembered = origin.day_start if is_at_midnight else origin.state
        if warning := state_warning(remembered, given, reader):
            remarks.warn(warning)
    return replace(reader, state=given)


def forgotten_start(day: date) -> str:
    return (
        f"The bid does not remember the state that it started from, so {day} starts from the "
        f"topology's initial values. If the bid had another, give it with {option('state')}."
    )


def fitted(state: State | None, topology: Topology, source: str) -> State | None:
    """A state that hydrobid kept, for a topology that may have changed since."""
    if state is None:
        return None
    state = of_known_assets(state, topology)
    remedy = f"To start from other values, give {option('state')}."
    problems = state_problems(state, topology)
    raise_faults(source, [Fault(dotted(at), f"{text} {remedy}") for at, text in problems])
    return state
