"""A morning's bid into its day's folder, with the orders to send and any bid that it replaces."""

from __future__ import annotations

from collections.abc import Mapping

from hydrobid.desk.days import Days
from hydrobid.desk.inputs import Inputs
from hydrobid.desk.yesterday import Yesterday
from hydrobid.engine.budget import WRITING_S, Budget
from hydrobid.errors import Remarks
from hydrobid.formats.auction import Auction
from hydrobid.formats.bid_folder import TREE_FILE, bids_bytes
from hydrobid.formats.blocks import BLOCKS_FILE, blocks_bytes
from hydrobid.formats.order_files import order_files
from hydrobid.formats.result import Result, write_result
from hydrobid.formats.scenarios.tree import tree_csv
from hydrobid.planning.bidding import Bid
from hydrobid.planning.plans.start import end_digest
from hydrobid.scenarios.tree import ScenarioTree

OF_YESTERDAY = ("day", "sold_mwh", "bought_mwh", "revenue", "imbalance_mwh", "earned")


def write_day(
    days: Days,
    inputs: Inputs,
    bid: Bid,
    result: Result,
    auctions: Mapping[str, Auction],
    yesterday: Yesterday | None,
    budget: Budget,
    remarks: Remarks,
) -> None:
    summary, orders = result.summary, {}
    if bid.rules.curve == "steps":
        remarks.note(f"{bid.rules.name} takes steps, so there is no order.xlsx. Send bids.csv.")
    else:
        orders = order_files(bid.orders, bid.rules, "order.xlsx", auctions, "order")
    solved = bid.case.tree.data.sel(scenario=result.schedule["scenario"])
    solved.attrs["currency"] = summary["currency"]
    files = (
        orders
        | {TREE_FILE: tree_csv(ScenarioTree(solved), bid.rules.zone)}
        | _replaced(days, bid, remarks)
    )
    summary["warnings"] = list(dict.fromkeys([*remarks.warnings, *summary["warnings"]]))
    summary["notes"] = list(dict.fromkeys([*remarks.notes, *summary["notes"]]))
    summary["morning"] = {
        "area": inputs.file.settings.area,
        "orders": list(orders),
        "yesterday": yesterday and {key: yesterday.dispatch.summary[key] for key in OF_YESTERDAY},
    }
    seen = {"day_before_end": end_digest(yesterday.plan if yesterday else None)}
    summary["origin"] = summary.pop("origin") | seen  # it is long, so it stays last
    with budget.less(WRITING_S).enforced():
        write_result(
            result, days.folder(inputs.day), files, yesterday.for_report if yesterday else None
        )


def _replaced(days: Days, bid: Bid, remarks: Remarks) -> dict[str, bytes]:
    """An earlier run's bid may have been sent, so it is kept if the new one differs."""
    day, zone = bid.case.day, bid.rules.zone
    if (curves := days.earlier_file(day, "bids.csv")) is None:
        return {}
    blocks = days.earlier_file(day, BLOCKS_FILE)
    new_blocks = blocks_bytes(bid.blocks.orders, zone) if bid.blocks else None
    if (curves, blocks) == (bids_bytes(bid.offers, zone), new_blocks):
        remarks.note(f"{days.folder(day)} held a bid already. The new one is the same.")
        return {}
    name = days.name_for_replaced(day)
    kept, on_blocks = {name: curves}, ""
    if blocks:
        kept[blocks_name := name.replace("bids", "blocks")] = blocks
        on_blocks = f" Likewise put back its blocks from {blocks_name}."
    elif new_blocks:
        on_blocks = " Then also remove blocks.csv."
    remarks.warn(
        f"{days.folder(day)} held another bid already, which is now in {name}. If you sent that "
        "one, send the new order in its place. If it is too late for that, copy "
        f"{name} over bids.csv, so that the right bid is dispatched.{on_blocks}"
    )
    return kept
