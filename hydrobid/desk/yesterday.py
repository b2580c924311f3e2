"""Yesterday's bid, which is for the day that is running, and the state that it leaves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hydrobid.assets.kinds import store_units
from hydrobid.assets.state import State, in_volumes, of_known_assets, state_problems
from hydrobid.case.reader import CaseReader
from hydrobid.desk.days import MARK, Days, digest
from hydrobid.desk.inputs import Inputs
from hydrobid.downloads.prices.areas import area_key
from hydrobid.engine.budget import Budget
from hydrobid.errors import Fault, InputError, Remarks, listed, quoted, raise_faults
from hydrobid.files.guards.ledger import note_written
from hydrobid.formats.bid_folder import earlier_summary, own_tree_file
from hydrobid.formats.dispatch import Dispatch
from hydrobid.formats.finished_bid import accepted_blocks, finished_bid
from hydrobid.formats.scenarios.tree import read_tree_file
from hydrobid.formats.state import read_sold
from hydrobid.horizon import Horizon, midnight_s, time_label
from hydrobid.planning.delivery.carrying import carried
from hydrobid.planning.delivery.dispatch import dispatched
from hydrobid.planning.delivery.finished_bid import FinishedBid, grouped_like
from hydrobid.planning.delivery.measurements import measured_on
from hydrobid.planning.delivery.start import fitted
from hydrobid.planning.forecasts import with_latest
from hydrobid.planning.origin import remark_on_start, topology_changes
from hydrobid.report.day_before import DayBefore
from hydrobid.report.dispatch import imbalance_warning
from hydrobid.scenarios.combining import expected_with_day
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.schema import dotted


@dataclass(frozen=True, eq=False)
class Yesterday:
    dispatch: Dispatch
    for_report: DayBefore
    end: State  # as measured, and for today's topology


def refuse_another_area(days: Days, inputs: Inputs) -> None:
    for folder in map(days.folder, (inputs.day_before, inputs.day)):
        area = earlier_summary(folder).get("morning", {}).get("area")
        if area and area_key(area) != area_key(inputs.file.settings.area):
            problem = f"{folder} holds a bid for the area {quoted(area)}."
            raise inputs.file.error("out", f"{problem} Give each area a folder of its own.")


def dispatch_yesterday(
    days: Days, inputs: Inputs, budget: Budget, remarks: Remarks
) -> Yesterday | None:
    """Its folder gets the files of a dispatch, which stay whatever becomes of today's bid."""
    day, folder, measured = inputs.day_before, days.folder(inputs.day_before), inputs.measured
    if not days.has_bid(day):
        return None
    bid = finished_bid(folder, inputs.reader.market, inputs.calendar)
    if bid.day != day:
        problem = f"it holds the bid for {bid.day}. Move it to that day's folder."
        raise InputError.single(folder, "", problem)
    is_at_the_end = measured is not None and measured.time_s == inputs.start_s
    if not _has_prices(bid, inputs, is_at_the_end, remarks):
        return None
    if inputs.file.settings.sold:
        remarks.warn(f"`sold` was not used, since the bid in {folder} says what was sold.")

    reader, of_dispatch = _reader_of(bid, inputs, remarks), Remarks()
    assert reader.topology is not None
    within = None if is_at_the_end else fitted(measured, reader.topology, "the state")
    known, imbalance = _known(bid, reader, inputs), inputs.imbalance
    accepted = accepted_blocks(bid, inputs.file.file("accepted", day))
    done = Dispatch(
        *dispatched(
            bid,
            replace(reader, state=within),
            known,
            imbalance,
            of_dispatch,
            accepted=accepted,
            budget=budget,
        )
    )
    missed = [imbalance_warning(done.summary)] if done.summary["not_producible"] else []
    for warning in [*done.summary["warnings"], *missed]:
        remarks.warn(f"In the dispatch of {day}: {warning}")
    remarks.notes += of_dispatch.notes

    end = _kept(done, days, inputs, within is not None, remarks)
    if measured and is_at_the_end:
        end = measured_on(end, measured, inputs.reader, remarks)
    elif measured:  # an asset that is new today keeps what it was measured to hold
        held = {key: getattr(measured, key) | getattr(end, key) for key in store_units()}
        end = end.model_copy(update=held)
    return Yesterday(done, DayBefore(bid.orders.curves, done.summary, done.schedule), end)


def _has_prices(bid: FinishedBid, inputs: Inputs, can_do_without: bool, remarks: Remarks) -> bool:
    periods, zone = Horizon(bid.orders.starts_s), inputs.calendar.zone
    if not len(unknown := np.flatnonzero(np.isnan(inputs.prices.over(periods)))):
        return True
    span = f"{periods.label(unknown[0], zone)} to {periods.label(unknown[-1] + 1, zone)}"
    if not can_do_without:
        raise inputs.file.error(
            "prices",
            f"the download is stale: it has no prices from {span}, so the bid for {bid.day} cannot "
            "be cleared. Download them and run the morning again. Failing that, give the `state` "
            f"that you expect at {time_label(inputs.start_s, zone)}.",
        )
    remarks.warn(f"The bid for {bid.day} was not dispatched, for lack of prices from {span}.")
    return False


def _reader_of(bid: FinishedBid, inputs: Inputs, remarks: Remarks) -> CaseReader:
    """With the topology that the bid was made for."""
    reader = replace(inputs.reader, day=bid.day)
    assert reader.topology is not None
    if bid.origin:
        is_same_river = reader.topology.reservoirs.keys() == bid.origin.topology.reservoirs.keys()
        today = bid.valued(reader.topology) if is_same_river else reader.topology
        if changes := topology_changes(bid.origin, today):
            advice = ""
            if any(".initial" in key for key in changes):
                advice = " Initial values count only on a first day. Give a `state` instead."
            remarks.warn(
                f"The topology has changed since the bid for {bid.day}, in {listed(changes)}. "
                f"That day was dispatched with the old one, and {inputs.day} has the new.{advice}"
            )
        reader = replace(reader, topology=bid.origin.topology)
    market = bid.market_with(reader.market, {"the price downloads": reader.market.currency})
    reader = replace(reader, market=market)
    bid.remark_on(reader, remarks)
    return grouped_like(bid.orders, reader)


def _known(bid: FinishedBid, reader: CaseReader, inputs: Inputs) -> ScenarioTree:
    """The day's prices, then the latest forecasts, and then the mean of the bid's own tree."""
    assert bid.folder is not None
    file, periods = own_tree_file(bid.folder, bid.summary), Horizon(bid.orders.starts_s)
    tree = read_tree_file(file, inputs.calendar) if file else None
    known = expected_with_day(tree, periods, inputs.prices.required(periods))
    return with_latest(known, inputs.latest, periods, reader)


def _kept(done: Dispatch, days: Days, inputs: Inputs, is_measured: bool, remarks: Remarks) -> State:
    """Write the dispatch, unless the user has one there. Returns the state to go on from."""
    day, topology = inputs.day_before, inputs.reader.topology
    folder = days.folder(day)
    assert topology is not None
    end, theirs = done.state, days.users_end_state(day, done.summary)
    file = folder / "state.yaml"
    if theirs is None:
        replace(done, summary=done.summary | {MARK: digest(done.state)}).write(folder)
        note_written(folder, f"The dispatch of {day} was finished before that. It is in {folder}.")
    elif is_measured:
        remarks.warn(
            f"{folder} keeps the dispatch that you made or corrected, but {inputs.day} starts from "
            "the measured state. Remove its dispatch.json to get a schedule from that too."
        )
    else:
        end = of_known_assets(theirs, topology)
        faults = [Fault(dotted(at), text) for at, text in state_problems(theirs, topology)]
        if end.time_s != inputs.start_s:
            midnight = time_label(inputs.start_s, inputs.calendar.zone)
            faults.append(Fault("time", f"it must be {midnight}. Give another time as `state`."))
        raise_faults(file, faults)
        remarks.note(f"{inputs.day} starts from {file}, which you made or corrected yourself.")
        return in_volumes(end, topology)
    return of_known_assets(end, topology)


def start_of_day(
    days: Days,
    inputs: Inputs,
    yesterday: Yesterday | None,
    tree: ScenarioTree,
    budget: Budget,
    remarks: Remarks,
) -> State | None:
    """The state to bid from. The user's own tree carries one that lies within it."""
    reader, measured, day = inputs.reader, inputs.measured, inputs.day
    assert reader.topology is not None
    if yesterday:
        return fitted(yesterday.end, reader.topology, f"the end of {inputs.day_before}")
    if not days.has_bid(inputs.day_before) and (last := days.last_bid_before(day)):
        start = "the measured state" if measured else "the topology's initial values"
        remarks.warn(
            f"A day was skipped: the last bid in {days.path} is for {last}, and there is none for "
            f"{inputs.day_before}. So {day} starts from {start}."
            + ("" if measured else " Give today's measured `state`, and run the morning again.")
        )
    elif measured is None:
        remarks.note(
            f"There is no bid for {inputs.day_before}, so the plan starts from the topology's "
            "initial values."
        )
    if measured is None or measured.time_s >= tree.horizon.starts_s[0]:
        return measured

    file = inputs.file.file("sold", day)
    reader = replace(
        reader, state=measured, sold=read_sold(file, inputs.calendar) if file else None
    )
    if file is None:
        left_h = (midnight_s(day, inputs.calendar.zone) - measured.time_s) / 3600
        remarks.warn(
            f"Nothing says what is sold for the last {left_h:.3g} hours of {inputs.day_before}, "
            "so the state was carried to midnight by a guess. Give those volumes as `sold`."
        )
    remark_on_start(reader, remarks)
    imbalance, latest = inputs.imbalance, inputs.latest
    return carried(reader, tree, day, remarks, imbalance=imbalance, latest=latest, budget=budget)
