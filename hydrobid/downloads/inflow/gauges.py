"""Which of the files' series is each reservoir's inflow, and at what scale."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import isfinite

from hydrobid.downloads.inflow.files import read_flows
from hydrobid.errors import InputError, listed, option_error, quoted, suggestion, warn
from hydrobid.files.code_pages import other_readings
from hydrobid.files.layouts.declaration import folded
from hydrobid.files.text import FilePath
from hydrobid.files.times import Calendar
from hydrobid.option_names import is_flag, option
from hydrobid.scenarios.ensemble import Ensemble, joined

Gauges = Mapping[str, str | float]  # by reservoir: "0.8 * Atnasjø", or only the scale or the gauge
PREFIX = re.compile(r"(?i)^inflow\s*:\s*")
ANY_RESERVOIR = re.compile(r"(?i)forecast|flow|m3|tilsig|tillrinning")


def read_inflow(
    paths: Sequence[FilePath], gauges: Gauges, calendar: Calendar, reservoirs: Collection[str] = ()
) -> Ensemble:
    """With each series as inflow:RESERVOIR. Without `reservoirs`, any name may be one."""
    found = joined([read_flows(path, calendar, reservoirs) for path in paths])
    if any(folded(name) == "price" for name in found.series):
        problem = "this is no place for prices. Give them as price_forecast or tree."
        raise InputError.single(found.source, "price", problem)
    series, used = {}, set()
    for given, text in gauges.items():
        if (reservoir := _named(given, reservoirs) if reservoirs else given) is None:
            problem = f"the topology has no reservoir {quoted(given)}."
            raise option_error("gauges", f"{problem} {suggestion(given, reservoirs)}")
        scale, gauge = _scaled_gauge(str(text))
        name = _series_of(gauge, reservoir, found, reservoirs)
        series[f"inflow:{reservoir}"] = scale * found.series[name]
        used.add(name)
    left = []
    for name, values in found.series.items():
        own = _reservoir_of(name, found, reservoirs, bool(gauges))
        if own is not None and f"inflow:{own}" not in series:
            series[f"inflow:{own}"] = values
        elif name not in used:
            left.append(quoted(name))
    if left and not gauges:
        remedy = f"Head each column with one of {listed([f'inflow:{n}' for n in reservoirs])}"
        problem = f"the topology has no asset for {listed(left)}. {remedy}, or assign it"
        if not reservoirs:
            problem = f"nothing says which reservoir {listed(left)} is for. Assign it"
        raise InputError.single(found.source, "", f"{problem} {_example()}.")
    if left:
        warn(f"In {found.source}, {listed(left)} went to no reservoir. Assign any that should.")
    return replace(found, series=series)


def _scaled_gauge(text: str) -> tuple[float, str | None]:
    parts = [part.strip() for part in text.split("*", 1)]
    for scale, *gauge in (parts, parts[::-1]):
        if re.fullmatch(r"-?\d*[.,]?\d+(e-?\d+)?", scale):
            if not (isfinite(value := float(scale.replace(",", "."))) and value > 0):
                raise option_error(
                    "gauges", f"the scale {scale} is out of range. Give one above 0."
                )
            return value, next(iter(gauge), None)
    return 1, text.strip()


def _series_of(gauge: str | None, reservoir: str, found: Ensemble, others: Collection[str]) -> str:
    if name := _series_named(gauge or reservoir, found):
        return name
    spare = [own for own in found.series if not _named(PREFIX.sub("", own), others)]
    if gauge is None and len(spare) == 1:
        return spare[0]
    cause = (
        f"has no gauge {quoted(gauge)}" if gauge else f"has several gauges: name one {_example()}"
    )
    problem = f"{found.source} {cause}. {suggestion(gauge or '', found.series)}"
    raise option_error("gauges", problem)


def _series_named(wanted: str, found: Ensemble) -> str | None:
    """By its heading, or by a gauge's name or number."""
    for name in found.series:
        if _named(PREFIX.sub("", name), [wanted]) or any(
            _named(part, [wanted]) for part in re.findall(r"[^()]+", name)
        ):
            return name
    return None


def _reservoir_of(
    name: str, found: Ensemble, reservoirs: Collection[str], has_gauges: bool
) -> str | None:
    bare = PREFIX.sub("", name)
    is_vague = bare == name and len(found.series) == 1 and bool(ANY_RESERVOIR.search(name))
    if reservoirs:
        only = next(iter(reservoirs)) if is_vague and len(reservoirs) == 1 else None
        return _named(bare.partition(" (")[0], reservoirs) or _named(bare, reservoirs) or only
    return bare.partition(" (")[0] if bare != name or not (has_gauges or is_vague) else None


def _named(name: str, known: Collection[str]) -> str | None:
    if name in known:
        return name
    spellings = {folded(own) for own in (name, *other_readings(name))}
    return next((own for own in known if folded(own) in spellings), None)


def _example() -> str:
    if is_flag("gauges"):
        return f"as in {option('gauges')} upper=0.8*GAUGE"
    return "as in gauges: {upper: 0.8 * GAUGE}"
