"""The bid for one market day."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from hydrobid.api.case_files import read_case_files, with_water_values
from hydrobid.api.currencies import market_for
from hydrobid.api.inputs import calendar_of
from hydrobid.api.result import Result
from hydrobid.assets.state import State
from hydrobid.assets.topology import Topology
from hydrobid.case.reader import CaseReader, joined_case
from hydrobid.engine.other_solvers import available_solver
from hydrobid.engine.parallel.team import Team, process_count
from hydrobid.errors import OPTIONS, Remarks, raise_faults
from hydrobid.files.text import FilePath
from hydrobid.formats.market import read_market
from hydrobid.market.rules import Market
from hydrobid.options import (
    DEFAULT_COLUMNS,
    DEFAULT_GAP,
    DEFAULT_MARKET,
    DEFAULT_RISK_LEVEL,
    DEFAULT_STEPS,
    DEFAULT_TIME_LIMIT_S,
    QUICK_GAP,
    QUICK_ROUNDS,
    BidOptions,
    parsed_day,
    parsed_price_points,
)
from hydrobid.planning.bidding import Bid
from hydrobid.planning.blocks.bid import block_bid
from hydrobid.planning.carrying import SHARE, carried
from hydrobid.planning.in_time import TimedBidding
from hydrobid.planning.origin import origin_of, remark_on_sales, remark_on_start
from hydrobid.planning.plausibility import scale_warnings
from hydrobid.planning.reserves.sale import sale_figures, with_sale
from hydrobid.planning.summary import summarised
from hydrobid.scenarios.tree import ScenarioTree, in_canonical_order, label_locator
from hydrobid.solve.methods import team_for
from hydrobid.solve.settings import Progress, Search


def bid(
    topology: Topology | FilePath,
    tree: ScenarioTree | FilePath,
    *,
    day: date | str | None = None,
    state: State | FilePath | None = None,
    sold: FilePath | None = None,
    market: FilePath | Market = DEFAULT_MARKET,
    exchange_rate: float | None = None,
    auction: FilePath | None = None,
    water_values: FilePath | None = None,
    orders: str = "curves",
    columns: int = DEFAULT_COLUMNS,
    price_points: str | Sequence[float] = "scenarios",
    steps: int = DEFAULT_STEPS,
    lookahead_curves: bool = False,
    groups: str | None = None,
    imbalance: tuple[float, float] | None = None,
    intraday: float = 0,
    risk_weight: float = 0,
    risk_level: float = DEFAULT_RISK_LEVEL,
    relax: bool = True,
    full_offer_price: float | None = None,
    method: str = "auto",
    solver: str = "highs",
    workers: int | Team | None = None,
    gap: float | None = None,
    quick: bool = False,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    date_order: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the bid for one market day. The arguments mirror the flags of `hydrobid bid`.

    Raises `InputError` with every fault of the input, or `NoBidError` where no valid bid was found.
    """
    insists, gap = gap is not None, DEFAULT_GAP if gap is None else gap
    tell = on_progress or (lambda progress: None)
    search = Search(method, solver, gap, time_limit_s, tell, insists=insists)
    if quick and not insists:
        search = replace(search, good_enough=QUICK_GAP, most_rounds=QUICK_ROUNDS)
    options = BidOptions(
        day=None if day is None else parsed_day(day),
        price_points=parsed_price_points(price_points),
        steps=steps,
        lookahead_curves=lookahead_curves,
        intraday=intraday,
        risk_weight=risk_weight,
        risk_level=risk_level,
        columns=columns,
        groups=groups,
        imbalance=imbalance,
        relax=relax,
        full_offer_price=full_offer_price,
        method=method,
        solver=solver,
        workers=process_count(workers),
        gap=gap,
        time_limit_s=time_limit_s,
        orders=orders,
    )
    raise_faults(OPTIONS, options.faults())
    if solver != "highs":
        available_solver(solver)
    search.tell(Progress("Reading"))
    rules, calendar = read_market(market), calendar_of(market, date_order)
    reader, scenarios = read_case_files(
        topology,
        tree,
        rules,
        calendar,
        options.day,
        grouping=groups,
        state=state,
        sold=sold,
        needs_end_values=water_values is None,
    )
    assert scenarios is not None
    remarks, stated = Remarks(), {"the tree": scenarios.currency}
    rules = market_for(rules, reader.topology, stated, remarks, exchange_rate, auction)
    given, valuation = replace(reader, market=rules), None
    if water_values is not None:
        raise_faults(
            "the tree", given.faults(scenarios.series, scenarios.horizon, label_locator(scenarios))
        )
        given, valuation = with_water_values(given, water_values, scenarios, remarks)
    reader = _reaching_the_tree(given, scenarios, options, remarks)

    def curves_for(tree: ScenarioTree, reader: CaseReader) -> Bid:
        case = joined_case(tree, reader, options)
        case_of = partial(joined_case, reader=replace(reader, day=case.day), options=options)
        with team_for(case, search, workers) as team:
            return TimedBidding(case, case_of, rules, options, search, team).bid()

    def bid_for(reader: CaseReader) -> Bid:
        if orders == "curves":
            return curves_for(ordered, reader)
        return block_bid(ordered, reader, options, search, curves_for)

    ordered = in_canonical_order(scenarios)
    with search:
        made, sale = with_sale(ordered, reader, options, search, bid_for, remarks)
        summary = summarised(made, search, reader.unused(scenarios, made.case))
        summary |= sale_figures(sale, summary, search, remarks)
        remark_on_sales(given, made.case, remarks)
        summary["warnings"] += [
            *(() if valuation else scale_warnings(made.case)),
            *remarks.warnings,
        ]
        summary["notes"] += remarks.notes
        summary["water_values"] = valuation
        summary["origin"] = origin_of(given, made.case, made.schedule).to_dict()
        return Result(made, summary, scenarios.scenarios)


def _reaching_the_tree(
    reader: CaseReader, tree: ScenarioTree, options: BidOptions, remarks: Remarks
) -> CaseReader:
    """A state from before the tree is carried to the bid day along what is sold."""
    remark_on_start(reader, remarks)
    if not (reader.state and reader.sold and reader.state.time_s < tree.horizon.starts_s[0]):
        return reader
    raise_faults("the tree", reader.faults(tree.series, tree.horizon, label_locator(tree)))
    day = reader.bid_day(tree.series["price"], tree.horizon)
    assert day is not None
    seconds = SHARE * options.time_limit_s
    state = carried(reader, tree, day, remarks, imbalance=options.imbalance, seconds=seconds)
    return replace(reader, state=state, day=day)
