"""A wind farm and its battery inside a simulated market."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, timedelta
from math import inf
from pathlib import Path

from hydrobid import options
from hydrobid.downloads.rts_gmlc.system import read_grid
from hydrobid.engine.parallel.processes import team_of
from hydrobid.engine.parallel.team import Team, process_count
from hydrobid.errors import OPTIONS, InputError, counted, option_error, quoted, raise_faults
from hydrobid.files.atomic import check_writable, explained_write
from hydrobid.files.fingerprint import fingerprint
from hydrobid.files.guards.ledger import sparing_inputs
from hydrobid.files.journal import Journal
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.scenarios.series import read_series
from hydrobid.formats.simulation import write_simulated
from hydrobid.formats.study import read_study
from hydrobid.horizon import Horizon
from hydrobid.solve.settings import Progress, tell_nobody
from hydrobid.studies.retrofit import simulation as market
from hydrobid.studies.retrofit.grid import Grid
from hydrobid.studies.retrofit.operator import Operator, require_prescient
from hydrobid.studies.retrofit.results import Simulated, simulation_results
from hydrobid.studies.retrofit.study import Design, Storage
from hydrobid.studies.retrofit.trading import BACKCAST_DAYS, Record


@sparing_inputs()
def simulate(
    system: FilePath,
    generator: str,
    first_day: date | str,
    last_day: date | str,
    out: FilePath,
    *,
    designs: Sequence[str] = options.DEFAULT_DESIGNS,
    bids: Sequence[str] = options.SIMULATED_BIDS[:1],
    study: FilePath | None = None,
    history: FilePath | None = None,
    reserve_factor: float = options.DEFAULT_RESERVE_FACTOR,
    shortfall_price: float = options.DEFAULT_SHORTFALL_PRICE,
    gap: float = options.COMMITMENT_GAP,
    workers: int | Team | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Simulated:
    """Run each design, such as "0.1x2", with each way of bidding, and write to the folder `out`.

    Finished days are kept there, so a later call goes on from them, also to a later last day.
    """
    first, last = (
        options.parsed_day(first_day, "first_day"),
        options.parsed_day(last_day, "last_day"),
    )
    faults = [
        *options.choices_faults("bids", bids, options.SIMULATED_BIDS),
        *options.range_faults("reserve_factor", reserve_factor, 0, 1),
        *options.range_faults("shortfall_price", shortfall_price, 1, 1e5),
        *options.range_faults("gap", gap, 0, 0.99),
        *options.range_faults("workers", process_count(workers), 1, options.MOST_WORKERS),
        *options.span_faults(first, last),
    ]
    raise_faults(OPTIONS, faults)
    runs = [market.REFERENCE, *(market.Run(_design(text), way) for text in designs for way in bids)]
    require_prescient()
    check_writable(out)
    days = [first + timedelta(i) for i in range((last - first).days + 1)]
    grid, costs = read_grid(system, generator, days), None if study is None else read_study(study)
    storage = Storage() if costs is None else Storage(**costs.battery.losses)
    operator = Operator(reserve_factor, shortfall_price, gap)
    simulation = market.Simulation(grid, operator, storage, first, _past_prices(history, first))

    settings = _network(grid), operator, storage, first, simulation.history
    journals = {run: Journal(Path(out, "days"), fingerprint((settings, run))) for run in runs}
    data = [_series_fingerprint(grid, day) for day in days]
    for journal in journals.values():
        journal.keep_while(lambda i, record: i >= len(days) or record["data"] == data[i])
    records = {run: journal.entries for run, journal in journals.items()}
    tell = on_progress or tell_nobody
    tell(_progress(records, len(days)))
    with team_of(workers, len(records), market.__name__) as team:
        for run, record in market.simulated_days(simulation, records, len(days), team):
            with explained_write(out):
                journals[run].add(record | {"data": data[len(records[run])]})
            tell(_progress(records, len(days)))

    asked_for = {run: finished[: len(days)] for run, finished in records.items()}
    done = simulation_results(asked_for, simulation, costs)
    write_simulated(done, out)
    return done


def _design(text: str) -> Design:
    try:
        design = (
            Design(*map(float, text.casefold().split("x"))) if text.strip() != "0" else Design(0, 0)
        )
        if 0 <= design.power_ratio <= 100 and 0 <= design.hours < inf:
            return design if design.has_battery else Design(0, 0)
    except (TypeError, ValueError):
        pass
    remedy = "Give the battery's share of the farm's power and its hours, as 0.1x2, or 0 for none."
    raise option_error("designs", f"{quoted(text)} is no design. {remedy}")


def _past_prices(history: FilePath | None, first: date) -> list[Record]:
    """The system's clock has no zone, so it is read as UTC."""
    if history is None:
        return []
    found = {
        name.strip().casefold(): series
        for name, series in read_series(history, Calendar(UTC)).items()
    }
    if "price" not in found:
        raise InputError.single(history, "", "there is no column price. Add it.")
    count = max(min((first - found["price"].first_day).days, BACKCAST_DAYS), 1)
    hours = Horizon.of_days(first - timedelta(count), count, 60, UTC)
    real, ahead = (
        found.get(name, found["price"]).required(hours).reshape(count, 24)
        for name in ("price", "day_ahead_price")
    )
    return [
        {"price": r, "day_ahead_price": a}
        for r, a in zip(real.tolist(), ahead.tolist(), strict=True)
    ]


def _network(grid: Grid) -> object:
    return [table.to_csv() for table in grid.tables.values()], grid.reserve_products, grid.generator


def _series_fingerprint(grid: Grid, day: date) -> str:
    return fingerprint([table[str(day) : str(day)].to_csv() for table in grid.series.values()])


def _progress(records: Mapping[market.Run, Sequence[Record]], days: int) -> Progress:
    done = sum(min(len(finished), days) for finished in records.values())
    return Progress(
        f"Simulated {done} of {days * len(records)} days, in {counted(len(records), 'run')}"
    )
