"""A morning's water values, computed anew each week."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date, timedelta

from hydrobid.api.inputs import price_series
from hydrobid.api.water_values import WaterValues, water_values
from hydrobid.desk.inputs import gauges_for, morning_prices
from hydrobid.desk.morning_file import read_morning_file
from hydrobid.engine.parallel.team import Team
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.formats.market import read_market
from hydrobid.formats.results import earlier_summary, origin_in
from hydrobid.formats.topology import read_topology
from hydrobid.options import DEFAULT_TIME_LIMIT_S, parsed_day, tomorrow
from hydrobid.solve.settings import Progress
from hydrobid.water_values.use import lasting_keys

RENEWED_AFTER = timedelta(7)


def renew_water_values(
    file: FilePath,
    *,
    day: date | str | None = None,
    only_if_missing: bool = False,
    workers: int | Team | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> WaterValues | None:
    """Compute a morning file's water values, if it asks for that and they are due.

    They are due when they are missing, a week old, or for another topology. The command `morning`
    calls this before its bid if there are none, and otherwise after it.
    """
    own = read_morning_file(file)
    settings, zone = own.settings, read_market(own.market).zone
    first = tomorrow(zone) if day is None else parsed_day(day)
    if not settings.renew_water_values or (folder := own.file("water_values", first)) is None:
        return None
    stored, calendar = earlier_summary(folder), Calendar(zone, settings.date_order)
    if stored and only_if_missing:
        return None
    with own.naming_its_keys():
        topology = read_topology(own.path(settings.topology, first), needs_end_values=False)
        is_fresh = stored and first - date.fromisoformat(stored["day"]) < RENEWED_AFTER
        if is_fresh and stored.get("topology") == lasting_keys(topology):
            return None
        origin = origin_in(earlier_summary(own.out / first.isoformat()), own.out)
        paths = own.files("inflow_history", first)
        return water_values(
            topology,
            price_series(morning_prices(own, topology, calendar, first, DEFAULT_TIME_LIMIT_S)),
            first,
            folder,
            inflows=paths,
            gauges=gauges_for(own, paths, calendar, topology.inflows_m3s),
            state=origin.day_start if origin else None,
            workers=workers or settings.workers,
            market=own.market,
            date_order=settings.date_order,
            on_progress=on_progress,
        )
