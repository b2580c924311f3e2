"""One morning: dispatch yesterday's bid, carry the state, make the scenarios, bid and write."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from hydrobid.api.bid import bid
from hydrobid.api.case_files import with_water_values
from hydrobid.api.dispatch import Dispatch
from hydrobid.api.result import Result, bid_behind, write_result
from hydrobid.assets.state import State
from hydrobid.assets.topology import Topology
from hydrobid.desk.days import Days
from hydrobid.desk.inputs import Inputs, read_inputs, warnings_into
from hydrobid.desk.morning_file import BidKeys, read_morning_file
from hydrobid.desk.orders import order_files, read_auctions
from hydrobid.desk.scenarios import morning_tree
from hydrobid.desk.yesterday import (
    Yesterday,
    dispatch_yesterday,
    refuse_another_area,
    start_of_day,
)
from hydrobid.engine.budget import deadline
from hydrobid.engine.parallel.team import Team, process_count
from hydrobid.errors import OPTIONS, InputError, Remarks, raise_faults
from hydrobid.files.atomic import check_writable
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.text import FilePath
from hydrobid.formats.blocks import BLOCKS_FILE, blocks_bytes
from hydrobid.formats.market import read_market
from hydrobid.formats.orders import check_contracts
from hydrobid.formats.results import TREE_FILE, bids_bytes
from hydrobid.formats.scenarios.tree import tree_csv
from hydrobid.option_names import option
from hydrobid.options import BidOptions, parsed_day, tomorrow
from hydrobid.planning.bidding import Bid
from hydrobid.planning.blocks.orders import gain_over_a_fixed_schedule
from hydrobid.planning.carrying import SHARE
from hydrobid.planning.fans import guarded_against_drought
from hydrobid.scenarios.tree import ScenarioTree
from hydrobid.solve.settings import LITTLE_MONEY, Progress

# Beyond what `bid` keeps back: for the order and the tree, and for putting all files in place.
RECOMMENDING_S = 3
ORDERING_S, WRITING_S = 0.5, 0.5
FETCHING = 0.3  # of the time limit, at most
OF_YESTERDAY = ("day", "sold_mwh", "bought_mwh", "revenue", "imbalance_mwh", "earned")


@dataclass(frozen=True, eq=False)
class Morning:
    """The bid in `folder`, and the dispatch of the day before if that had a bid."""

    folder: Path
    result: Result
    dispatch: Dispatch | None


@sparing_inputs()
def morning(
    file: FilePath,
    *,
    day: date | str | None = None,
    workers: int | Team | None = None,
    time_limit_s: float | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Morning:
    """Run the daily routine that a morning file describes, and write the day's folder.

    The day is by default tomorrow. `workers` and `time_limit_s` replace those in the file. All
    warnings are in the result's summary. It raises the same errors as `bid`.
    """
    started_s, own = time.monotonic(), read_morning_file(file)
    limit_s = own.settings.time_limit_s if time_limit_s is None else time_limit_s
    raise_faults(OPTIONS, BidOptions(workers=process_count(workers), time_limit_s=limit_s).faults())
    given_day, remarks = None if day is None else parsed_day(day), Remarks()
    tell = on_progress or (lambda progress: None)
    tell(Progress("Reading"))
    with own.naming_its_keys(), warnings_into(remarks):
        market = read_market(own.market)
        inputs = read_inputs(
            own, market, given_day or tomorrow(market.zone), FETCHING * limit_s, remarks
        )
        days = Days(own.out)
        check_writable(days.folder(inputs.day))
        with days.held():
            return _Run(inputs, days, remarks, started_s + limit_s, tell).morning(workers)


@dataclass(frozen=True, eq=False)
class _Run:
    inputs: Inputs
    days: Days
    remarks: Remarks
    end_s: float
    tell: Callable[[Progress], None]

    @property
    def left_s(self) -> float:
        return self.end_s - time.monotonic()

    @property
    def folder(self) -> Path:
        return self.days.folder(self.inputs.day)

    def morning(self, workers: int | Team | None) -> Morning:
        inputs, days, remarks, file = self.inputs, self.days, self.remarks, self.inputs.file
        refuse_another_area(days, inputs)
        if days.is_dispatched(inputs.day):
            problem = f"its bid has been dispatched, so the auction for {inputs.day} is over."
            remedy = (
                f"Give a later {option('day')}. To bid for that day all the same, "
                "remove its dispatch.json."
            )
            raise InputError.single(self.folder, "", f"{problem} {remedy}")
        self.tell(Progress(f"Dispatching {inputs.day_before}"))
        yesterday = dispatch_yesterday(days, inputs, SHARE * self.left_s, remarks)

        self.tell(Progress("Making scenarios"))
        auctions, zone = read_auctions(inputs), inputs.calendar.zone
        traded_s = max((own.resolution_s or 0 for own in auctions.values()), default=0)
        tree = morning_tree(inputs, traded_s // 60, remarks)
        for auction in auctions.values():  # before the solve
            day_s = tree.horizon.starts_s[tree.horizon.periods_of(inputs.day, zone)]
            check_contracts(day_s, auction, zone)
        if folder := file.file("water_values", inputs.day):  # a state is carried at those values
            inputs = replace(
                inputs, reader=with_water_values(inputs.reader, folder, tree, Remarks())[0]
            )
        state = start_of_day(days, inputs, yesterday, tree, SHARE * self.left_s, remarks)
        options: dict[str, Any] = file.settings.model_dump(include=set(BidKeys.model_fields)) | {
            "market": inputs.reader.market,
            "water_values": folder,
            "workers": workers or file.settings.workers,
            "time_limit_s": max(self.left_s - ORDERING_S, 1e-3),
            "sold": None if yesterday else file.file("sold", inputs.day),
        }
        if file.settings.tree is None and file.settings.orders != "blocks":
            tree = self._guarded(tree, state, options)
        result = bid(
            self._topology, tree, day=inputs.day, state=state, on_progress=self.tell, **options
        )

        self._recommend_blocks(bid_behind(result))
        self.tell(Progress("Writing"))
        self._write(result, order_files(bid_behind(result), auctions, remarks), yesterday)
        return Morning(self.folder, result, yesterday.dispatch if yesterday else None)

    def _guarded(
        self, tree: ScenarioTree, state: State | None, options: dict[str, Any]
    ) -> ScenarioTree:
        inputs = self.inputs
        dry = guarded_against_drought(tree, inputs.day, inputs.reader.market, self._topology, state)
        if dry is None:
            return tree
        options["imbalance"] = surplus, shortfall = inputs.imbalance
        self.remarks.note(
            "The river lacks the water to run flat out all day. So one unlikely scenario is dear "
            f"all day, and what is then sold in vain is settled at {shortfall:g} times the price. "
            f"A surplus earns {surplus:g} times it."
        )
        return dry

    def _recommend_blocks(self, made: Bid) -> None:
        topology = self._topology
        if made.blocks or not topology.batteries or self.left_s < RECOMMENDING_S:
            return
        if (
            gain := gain_over_a_fixed_schedule(made.case, made.compiled, made.rules)
        ) >= LITTLE_MONEY:
            orders = "mixed" if topology.plants or topology.renewables else "blocks"
            self.remarks.note(
                f"With `orders: {orders}`, storage would earn about {gain:,.0f} "
                f"{made.rules.currency} more today than a fixed schedule. A battery's curves earn "
                "about as much as that schedule."
            )

    @property
    def _topology(self) -> Topology:
        assert self.inputs.reader.topology is not None
        return self.inputs.reader.topology

    def _write(self, result: Result, orders: dict[str, bytes], yesterday: Yesterday | None) -> None:
        summary, remarks, zone = result.summary, self.remarks, self.inputs.calendar.zone
        solved = bid_behind(result).case.tree.data.sel(scenario=result.schedule["scenario"])
        solved.attrs["currency"] = summary["currency"]
        files = orders | {TREE_FILE: tree_csv(ScenarioTree(solved), zone)} | self._replaced(result)
        for key, ours in (("warnings", remarks.warnings), ("notes", remarks.notes)):
            summary[key] = list(dict.fromkeys([*ours, *summary[key]]))
        summary["morning"] = {
            "area": self.inputs.file.settings.area,
            "orders": list(orders),
            "yesterday": yesterday and {k: yesterday.dispatch.summary[k] for k in OF_YESTERDAY},
        }
        summary["origin"] = summary.pop("origin")  # it is long, so it stays last
        with deadline(self.left_s - WRITING_S):
            write_result(result, self.folder, files, yesterday.for_report if yesterday else None)

    def _replaced(self, result: Result) -> dict[str, bytes]:
        """An earlier run's bid may have been sent, so it is kept if the new one differs."""
        day = self.inputs.day
        if (earlier := self.days.earlier_bids(day)) is None:
            return {}
        made, zone = bid_behind(result), self.inputs.calendar.zone
        blocks = self.days.earlier_bids(day, BLOCKS_FILE)
        same_blocks = blocks == (made.blocks and blocks_bytes(made.blocks.orders, zone))
        if same_blocks and earlier == bids_bytes(made.offers, zone):
            self.remarks.note(f"{self.folder} held a bid already. The new one is the same.")
            return {}
        name = self.days.name_for_replaced(day)
        other = name.replace("bids", "blocks")
        self.remarks.warn(
            f"{self.folder} held another bid already, which is now in {name}. If you sent that "
            "one, send the new order in its place. If it is too late for that, copy "
            f"{name} over bids.csv, so that the right bid is dispatched."
            + f" Likewise put back its blocks from {other}." * bool(blocks)
            + " Then also remove blocks.csv." * bool(made.blocks and not blocks)
        )
        return {name: earlier} | ({other: blocks} if blocks else {})
