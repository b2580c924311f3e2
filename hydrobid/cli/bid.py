"""hydrobid bid"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import hydrobid
from hydrobid.cli.inflows import gauges_of
from hydrobid.cli.messages import progress_line, show_remarks
from hydrobid.cli.parameters import (
    DateOrder,
    ExchangeRate,
    Gauge,
    Inflows,
    Market,
    Outages,
    Quiet,
    Sold,
    StateFile,
    TopologyFile,
    Trades,
    TreeFile,
    WaterValues,
    flag_of,
)
from hydrobid.engine.budget import WRITING_S, Budget
from hydrobid.engine.parallel.ranks import ranks_with_preload
from hydrobid.engine.parallel.team import Team
from hydrobid.errors import counted
from hydrobid.files.atomic import check_writable
from hydrobid.options import DEFAULT_MARKET, taking_options
from hydrobid.summary import BOUNDS


@taking_options(flag_of)
def bid(
    topology: TopologyFile,
    tree: TreeFile,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the bid and its report.")],
    state: StateFile = None,
    sold: Sold = None,
    trades: Trades = None,
    outages: Outages = None,
    inflows: Inflows = None,
    gauge: Gauge = None,
    market: Market = DEFAULT_MARKET,
    exchange_rate: ExchangeRate = None,
    auction: Annotated[
        Path | None, Option(metavar="FILE", help="The auction's reply, for its price limits.")
    ] = None,
    water_values: WaterValues = None,
    date_order: DateOrder = None,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Find tomorrow's bid from a topology and a scenario tree."""
    with ranks_for(options["method"]) as ranks, progress_line(quiet) as show:
        check_writable(out)
        result = hydrobid.bid(
            topology,
            tree,
            state=state,
            sold=sold,
            trades=trades or None,
            outages=outages or None,
            inflows=inflows,
            gauges=gauges_of(gauge),
            market=market,
            exchange_rate=exchange_rate,
            auction=auction,
            water_values=water_values,
            date_order=date_order,
            on_progress=show,
            **options | {"workers": ranks or options["workers"]},
        )
        if show:
            show(hydrobid.Progress("Writing"))
        # The files are always written. The report leaves out what it has no time to work out.
        with Budget.of_job(options["time_limit_s"]).less(WRITING_S).enforced():
            result.write(out)
    if not quiet:
        typer.echo("\n".join(summary_lines(result.summary, out)))
    show_remarks(result.summary, quiet)


def ranks_for(method: str) -> AbstractContextManager[Team | None]:
    preload = "hedging" if method == "hedging" else "decomposition.subproblems"
    return ranks_with_preload(f"hydrobid.solve.{preload}")


def summary_lines(summary: Mapping[str, Any], out: Path) -> Iterator[str]:
    gap = "unknown" if summary["gap"] is None else f"{summary['gap']:.3%}"
    if summary["gap"]:
        gap += f", or {summary['gap_money']:,.0f} {summary['currency']}"
    groups = summary["groups"].values()
    yield (
        f"Bid for {summary['day']} on {summary['market']}: {summary['name']}, "
        f"{counted(summary['scenarios'], 'scenario')}"
    )
    yield f"  Expected profit  {summary['profit']:,.0f} {summary['currency']} over the horizon"
    if summary["risk_weight"]:
        worst = f"{1 - summary['risk_level']:.4g}"
        yield f"  CVaR             {summary['cvar']:,.0f} in the worst {worst} of outcomes"
    is_matrix = summary["curve"] == "linear"
    yield (
        f"  Gap              {gap} ({summary['status'].replace('_', ' ')}; "
        f"{summary['method']}, {summary['seconds']:.1f} s)"
    )
    yield f"  Bound            {BOUNDS[summary['bound_kind']]}"
    if distance := summary["distance_to_foresight"]:
        yield (
            f"  Foresight        would add {distance:,.0f} {summary['currency']} at most, and the "
            f"gap is {summary['gap_share']:.0%} of that"
        )
    yield f"  Check            {_check_line(summary)}"
    written = "  Written          {}; read {} before you send it"
    if blocks := summary["blocks"]:
        count = sum(group["blocks"] for group in blocks["groups"].values())
        within = counted(len(blocks["groups"]), "exclusive group")
        yield f"  Blocks           {count}, in {within}"
        if not blocks["beside_curves"]:
            yield written.format(out / "blocks.csv", out / "report.html")
            return
    if head := summary["head"]:
        outcome = "converged" if head["converged"] else "did not converge"
        yield f"  Heads            {outcome}; power is off by {head['largest_error']:.2%} at most"
    yield (
        f"  {'Matrix' if is_matrix else 'Curves'}           {summary['bid_periods']} periods "
        f"{'by' if is_matrix else 'of up to'} "
        f"{max(group['columns'] for group in groups)} {'prices' if is_matrix else 'steps'}"
        + (f", for each of {len(groups)} groups" if len(groups) > 1 else "")
        + f"; area lost {sum(group['area_lost'] for group in groups):,.1f}"
    )
    files = f"{out / 'bids.csv'} and blocks.csv" if blocks else out / "bids.csv"
    yield written.format(files, out / "report.html")


def _check_line(summary: Mapping[str, Any]) -> str:
    failures = summary["check"]["failures"]
    if any(failure["is_fault"] for failure in failures):
        return "FAILED: see the warnings"
    if not (worst := max(failures, key=lambda failure: failure["mwh"], default=None)):
        return "the plans can be run, and nothing undeliverable was found in the orders"
    where = "at extreme prices" if worst["of"] == "extremes" else "at the scenarios' prices"
    return f"the plans can be run; {where}, up to {worst['mwh']:,.0f} MWh cannot be delivered"
