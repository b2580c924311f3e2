"""hydrobid size and hydrobid simulate"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import hydrobid
from hydrobid import options
from hydrobid.cli.messages import progress_line
from hydrobid.cli.parameters import FirstDay, LastDay, Quiet, ResumableOut, Workers
from hydrobid.errors import counted
from hydrobid.files.atomic import check_writable


def size(
    study: Annotated[Path, Argument(metavar="STUDY", help="The farm, designs and costs, as YAML.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write.")],
    optimise: Annotated[
        bool, Option("--optimise", help="Also find each duration's best power.")
    ] = False,
    workers: Workers = None,
    quiet: Quiet = False,
) -> None:
    """Size a battery for a wind farm, with prices taken as given."""
    with hydrobid.mpi_ranks() as ranks, progress_line(quiet) as show:
        check_writable(out)
        sizing = hydrobid.size(study, optimise=optimise, workers=ranks or workers, on_progress=show)
        sizing.write(out)
    if quiet:
        return
    summary = sizing.summary
    best = summary["best"]
    choice = f"{best['power_ratio']:.3g} of the farm's power for {best['hours']:g} h"
    choice = choice if best["power_ratio"] else "no battery"
    typer.echo(
        f"Of {counted(len(sizing.designs), 'design')}, the best is {choice}: "
        f"{best['revenue']:,.0f} a year, and a net present value of {best['npv']:,.0f}."
    )
    if summary["years"] != 1:
        typer.echo(f"The series cover {summary['hours']:g} hours, and were scaled to a year.")
    typer.echo(f"Wrote {out / 'designs.csv'}, and heat maps in {out / 'report.html'}.")


def simulate(
    system: Annotated[Path, Argument(metavar="SYSTEM", help="A folder in the RTS-GMLC format.")],
    generator: Annotated[str, Option(metavar="NAME", help="The wind farm to retrofit.")],
    first_day: FirstDay,
    last_day: LastDay,
    out: ResumableOut,
    design: Annotated[
        list[str] | None,
        Option(metavar="RATIOxHOURS", help="A battery, by default 0.1x2, or 0. Repeat for more."),
    ] = None,
    bids: Annotated[
        list[str] | None,
        Option(
            metavar="|".join(options.SIMULATED_BIDS), help="By default real-time. Repeat for more."
        ),
    ] = None,
    study: Annotated[
        Path | None, Option(metavar="FILE", help="A sizing study, for its costs and efficiencies.")
    ] = None,
    history: Annotated[
        Path | None, Option(metavar="FILE", help="The prices at the bus before the first day.")
    ] = None,
    reserve_factor: Annotated[
        float, Option(metavar="SHARE", help="The reserve, as a share of the load.")
    ] = options.DEFAULT_RESERVE_FACTOR,
    shortfall_price: Annotated[
        float, Option(metavar="PRICE", help="The price when load is not served.")
    ] = options.DEFAULT_SHORTFALL_PRICE,
    gap: Annotated[
        float, Option(metavar="G", help="The gap of the operator's unit commitment.")
    ] = options.COMMITMENT_GAP,
    workers: Workers = None,
    quiet: Quiet = False,
) -> None:
    """Run a wind farm with a battery inside a simulated market."""
    with hydrobid.mpi_ranks() as ranks, progress_line(quiet) as show:
        simulation = hydrobid.simulate(
            system,
            generator,
            first_day,
            last_day,
            out,
            designs=design or options.DEFAULT_DESIGNS,
            bids=bids or options.SIMULATED_BIDS[:1],
            study=study,
            history=history,
            reserve_factor=reserve_factor,
            shortfall_price=shortfall_price,
            gap=gap,
            workers=ranks or workers,
            on_progress=show,
        )
    if not quiet:
        shown = simulation.table.loc[["revenue", "sold_mwh", "curtailed_mwh", "mean_price"]].T
        typer.echo(shown.to_string(float_format="{:,.1f}".format))
        typer.echo(f"Wrote {out / 'table.csv'}, and histograms in {out / 'report.html'}.")
