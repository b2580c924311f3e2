"""hydrobid study value, stability, compare and sweep"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import hydrobid
from hydrobid import options
from hydrobid.cli.bid_inputs import as_keywords, taking_a_bids_flags
from hydrobid.cli.messages import progress_line, show_remarks
from hydrobid.cli.parameters import (
    DateOrder,
    Extend,
    Market,
    Quiet,
    Ratios,
    ResumableOut,
    Sold,
    StateFile,
    TimeLimit,
    TopologyFile,
    TreeFile,
    Workers,
)
from hydrobid.errors import option_error, quoted
from hydrobid.files.atomic import check_writable

if TYPE_CHECKING:
    from hydrobid.formats.study_result import StudyResult

Out = Annotated[Path, Option(metavar="DIR", help="The folder for the table and the report.")]


@taking_a_bids_flags
def value(
    topology: TopologyFile, tree: TreeFile, out: Out, quiet: Quiet = False, **flags: Any
) -> None:
    """Find the value of the stochastic solution, and of perfect information."""
    with as_keywords(flags, quiet) as keywords:
        _check(out)
        result = hydrobid.study_value(topology, tree, **keywords)
        result.write(out)
    _show(result, out, quiet)


@taking_a_bids_flags
def stability(
    topology: TopologyFile,
    tree: TreeFile,
    out: Out,
    scenarios: Annotated[
        list[int] | None, Option(metavar="N", help="A sample's size. Repeat it for more.")
    ] = None,
    samples: Annotated[
        int, Option(metavar="M", help="The samples of each size.")
    ] = options.STABILITY_SAMPLES,
    seed: Annotated[int, Option(metavar="N", help="For the random draws.")] = 0,
    quiet: Quiet = False,
    **flags: Any,
) -> None:
    """Bid on samples of a large tree, and try each bid on all of it."""
    with as_keywords(flags, quiet) as keywords:
        _check(out)
        sizes = scenarios or options.STABILITY_SIZES
        result = hydrobid.study_stability(
            topology, tree, scenarios=sizes, samples=samples, seed=seed, **keywords
        )
        result.write(out)
    _show(result, out, quiet)


def compare(
    topology: TopologyFile,
    tree: TreeFile,
    bids: Annotated[list[Path], Argument(metavar="BIDS...", help="Bids' folders, or matrices.")],
    out: Out,
    state: StateFile = None,
    sold: Sold = None,
    imbalance: Ratios = options.DEFAULT_RATIOS,
    extend: Extend = None,
    workers: Workers = None,
    time_limit: TimeLimit = options.EVALUATION_LIMIT_S,
    market: Market = options.DEFAULT_MARKET,
    date_order: DateOrder = None,
    quiet: Quiet = False,
) -> None:
    """Compare bids scenario by scenario, each against the first."""
    with hydrobid.mpi_ranks() as ranks, progress_line(quiet) as show:
        _check(out)
        result = hydrobid.study_compare(
            topology,
            tree,
            {str(path): path for path in bids},
            state=state,
            sold=sold,
            imbalance=imbalance,
            extend=extend,
            workers=ranks or workers,
            time_limit_s=time_limit,
            market=market,
            date_order=date_order,
            on_progress=show,
        )
        result.write(out)
    _show(result, out, quiet)


@taking_a_bids_flags
def sweep(
    topology: TopologyFile,
    tree: TreeFile,
    vary: Annotated[
        list[str],
        Option(metavar="KEY=A,B,...", help="An option or a topology's key. Repeat it for more."),
    ],
    out: ResumableOut,
    quiet: Quiet = False,
    **flags: Any,
) -> None:
    """Bid for every combination of some options and topology values."""
    with as_keywords(flags, quiet) as keywords:
        varied = dict(map(_key_and_values, vary))
        if len(varied) < len(vary):
            raise option_error("vary", "a key is given twice. List all its values at once.")
        result = hydrobid.study_sweep(topology, tree, varied, out, **keywords)
    _show(result, out, quiet)


def _key_and_values(given: str) -> tuple[str, list[Any]]:
    import yaml

    key, _, listed = given.partition("=")
    try:
        values = yaml.safe_load(f"[{listed}]")
    except yaml.YAMLError:
        problem = f"{quoted(given)} cannot be read. Write it as risk_weight=0,0.5,1."
        raise option_error("vary", problem) from None
    return (key if "." in key else key.replace("-", "_")).strip(), list(map(_meant, values))


def _meant(value: Any) -> Any:
    """YAML takes none, and 1e-4, for text."""
    if not isinstance(value, str):
        return value
    try:
        return None if value == "none" else float(value)
    except ValueError:
        return value


def _check(out: Path) -> None:
    from hydrobid.formats.study_result import refuse_a_bids_folder

    check_writable(out)
    refuse_a_bids_folder(out)


def _show(result: StudyResult, out: Path, quiet: bool) -> None:
    from hydrobid.report.stochastic import key_figures

    def number(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 6) + 0.0:.3g}"

    if not quiet:
        figures = key_figures(result.summary, result.table)
        typer.echo(figures.to_string(index=False, float_format=number, na_rep=""))
        typer.echo(f"Written to {out}; see {out / 'report.html'}")
    show_remarks(result.summary, quiet)
