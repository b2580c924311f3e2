"""hydrobid bid and export"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import hydrobid
from hydrobid.cli.bid_inputs import as_keywords, taking_a_bids_flags
from hydrobid.cli.messages import show_remarks
from hydrobid.cli.parameters import Quiet, TopologyFile, TreeFile
from hydrobid.engine.budget import WRITING_S, Budget
from hydrobid.errors import counted
from hydrobid.files.atomic import check_writable
from hydrobid.summary import BOUNDS


@taking_a_bids_flags
def bid(
    topology: TopologyFile,
    tree: TreeFile,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the bid and its report.")],
    quiet: Quiet = False,
    **flags: Any,
) -> None:
    """Find tomorrow's bid from a topology and a scenario tree."""
    with as_keywords(flags, quiet) as keywords:
        check_writable(out)
        result = hydrobid.bid(topology, tree, **keywords)
        if show := keywords["on_progress"]:
            show(hydrobid.Progress("Writing"))
        # The files are always written. The report leaves out what it has no time to work out.
        with Budget.of_job(flags["time_limit_s"]).less(WRITING_S).enforced():
            result.write(out)
    if not quiet:
        typer.echo("\n".join(summary_lines(result.summary, out)))
    show_remarks(result.summary, quiet)


@taking_a_bids_flags
def export(
    topology: TopologyFile,
    tree: TreeFile,
    out: Annotated[Path, Option(metavar="FILE", help="The model to write, as .mps or .lp.")],
    quiet: Quiet = False,
    **flags: Any,
) -> None:
    """Write a bid's extensive form, for any solver."""
    with as_keywords(flags, quiet) as keywords:
        hydrobid.ExtensiveForm(topology, tree, **keywords).write(out)
    if not quiet:
        typer.echo(f"Wrote {out}. Its objective is to be maximised.")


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
