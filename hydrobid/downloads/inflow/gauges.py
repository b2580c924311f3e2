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
    """Read the files, and name each series inflow:RESERVOIR.

    If `reservoirs` is empty, any heading is taken for a reservoir's name.
    """
    named = (_scaled_gauge(str(text))[1] for text in gauges.values() if "*" in str(text))
    settled = [gauge for gauge in named if gauge]
    flows = joined([read_flows(path, calendar, reservoirs, settled) for path in paths])
    if any(folded(name) == "price" for name in flows.series):
        problem = "this is no place for prices. Give them as price_forecast or tree."
        raise InputError.single(flows.source, "price", problem)
    series, used = {}, set()
    for given, text in gauges.items():
        if (reservoir := _named(given, reservoirs) if reservoirs else given) is None:
            problem = f"the topology has no reservoir {quoted(given)}."
            raise option_error("gauges", f"{problem} {suggestion(given, reservoirs)}")
        scale, gauge = _scaled_gauge(str(text))
        name = _series_of(gauge, reservoir, flows, reservoirs)
        series[f"inflow:{reservoir}"] = scale * flows.series[name]
        used.add(name)
    unassigned = []
    for name, values in flows.series.items():
        receiver = _reservoir_of(name, flows, reservoirs, bool(gauges))
        if receiver is not None and f"inflow:{receiver}" not in series:
            series[f"inflow:{receiver}"] = values
        elif name not in used:
            unassigned.append(quoted(name))
    if unassigned and not gauges:
        remedy = f"Head each column with one of {listed([f'inflow:{n}' for n in reservoirs])}"
        problem = f"the topology has no asset for {listed(unassigned)}. {remedy}, or assign it"
        if not reservoirs:
            problem = f"nothing says which reservoir {listed(unassigned)} is for. Assign it"
        raise InputError.single(flows.source, "", f"{problem} {_example()}.")
    if unassigned:
        warn(
            f"In {flows.source}, {listed(unassigned)} went to no reservoir. Assign any that should."
        )
    return replace(flows, series=series)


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


def _series_of(gauge: str | None, reservoir: str, flows: Ensemble, others: Collection[str]) -> str:
    if name := _series_named(gauge or reservoir, flows):
        return name
    spare = [series for series in flows.series if not _named(PREFIX.sub("", series), others)]
    if gauge is None and len(spare) == 1:
        return spare[0]
    cause = (
        f"has no gauge {quoted(gauge)}" if gauge else f"has several gauges: name one {_example()}"
    )
    problem = f"{flows.source} {cause}. {suggestion(gauge or '', flows.series)}"
    raise option_error("gauges", problem)


def _series_named(wanted: str, flows: Ensemble) -> str | None:
    """Return the series whose heading, gauge name or gauge number is the wanted one."""
    if whole := _named(wanted, flows.series):
        return whole
    found = []
    for name in flows.series:
        bare = PREFIX.sub("", name)
        parts = bare, bare.rpartition(" (")[0], *re.findall(r"[^()]+", bare)
        if any(_named(part, [wanted]) for part in parts if part):
            found.append(name)
    if len(found) > 1:
        problem = f"{quoted(wanted)} could be {listed([quoted(name) for name in found], ' or ')}."
        raise option_error("gauges", f"{problem} Give the whole name, or the number.")
    return next(iter(found), None)


def _reservoir_of(
    name: str, flows: Ensemble, reservoirs: Collection[str], has_gauges: bool
) -> str | None:
    bare = PREFIX.sub("", name)
    is_vague = bare == name and len(flows.series) == 1 and bool(ANY_RESERVOIR.search(name))
    if reservoirs:
        only = next(iter(reservoirs)) if is_vague and len(reservoirs) == 1 else None
        spellings = bare, bare.rpartition(" (")[0], bare.partition(" (")[0]
        return next(filter(None, (_named(text, reservoirs) for text in spellings if text)), only)
    return bare.partition(" (")[0] if bare != name or not (has_gauges or is_vague) else None


def _named(name: str, known: Collection[str]) -> str | None:
    if name in known:
        return name
    spellings = {_key(reading) for reading in (name, *other_readings(name))}
    return next((candidate for candidate in known if _key(candidate) in spellings), None)


def _key(name: str) -> str:
    """Signs count only between digits, where they tell gauge 2.11.0 from 21.1.0."""
    return folded(re.sub(r"(?<=\d)[.:](?=\d)", "x", name))


def _example() -> str:
    if is_flag("gauges"):
        return f"as in {option('gauges')} upper=0.8*GAUGE"
    return "as in gauges: {upper: 0.8 * GAUGE}"
