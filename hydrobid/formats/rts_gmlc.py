"""A system folder in the RTS-GMLC format. Its faults are found here, before a long run starts."""

from __future__ import annotations

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import pandas as pd

from hydrobid.errors import InputError, quoted, suggestion, warn
from hydrobid.formats.table import MOST_TABLE_BYTES, MOST_TITLE_ROWS
from hydrobid.formats.text import FilePath, decoded, read_bytes
from hydrobid.options import option_error
from hydrobid.studies.retrofit.grid import DAY_AHEAD, REAL_TIME, Grid
from hydrobid.studies.retrofit.trading import WIND_DAYS

POINTERS, SETTINGS = "timeseries_pointers.csv", "simulation_objects.csv"
REQUIRED = {
    "bus.csv": "Bus ID,Bus Name,BaseKV,Bus Type,MW Load,MVAR Load,V Mag,V Angle,Area,Zone",
    "branch.csv": "UID,From Bus,To Bus,R,X,B,Cont Rating,LTE Rating,STE Rating,Tr Ratio",
    "gen.csv": "GEN UID,Bus ID,Unit Type,Fuel,MW Inj,MVAR Inj,PMax MW,PMin MW,QMax MVAR,QMin MVAR,"
    "Ramp Rate MW/Min",
    POINTERS: "Simulation,Category,Object,Parameter,Data File",
    SETTINGS: f"Simulation_Parameters,{DAY_AHEAD},{REAL_TIME}",
}
OPTIONAL = "dc_branch.csv", "reserves.csv", "initial_status.csv"
PARAMETERS = "PMin MW", "PMax MW", "Requirement", "MW Load"  # those that Prescient reads
FARMS = "WIND", "PV"
DATE = ["Year", "Month", "Day"]


def read_grid(system: FilePath, generator: str, days: Sequence[date]) -> Grid:
    folder = next(
        (f for f in (Path(system), Path(system, "SourceData")) if (f / "gen.csv").is_file()), None
    )
    if folder is None:
        problem = "it has no gen.csv, nor SourceData/gen.csv. Give a folder in the RTS-GMLC format."
        raise InputError.single(system, "", problem)
    tables = {name: _table(folder / name, columns.split(",")) for name, columns in REQUIRED.items()}
    tables |= {name: _table(folder / name, []) for name in OPTIONAL if (folder / name).is_file()}
    _check_the_buses(folder, tables)
    pointers, settings = (
        tables.pop(POINTERS),
        tables.pop(SETTINGS).set_index("Simulation_Parameters"),
    )
    capacity_mw = _capacity_mw(folder / "gen.csv", tables["gen.csv"], generator)
    series = _series(folder, pointers[pointers["Parameter"].isin(PARAMETERS)], settings, days)
    for simulation in (DAY_AHEAD, REAL_TIME):
        if generator not in series.get((simulation, "Generator", "PMax MW"), ()):
            problem = f"{quoted(generator)} has no {simulation} series for PMax MW. Add one."
            raise InputError.single(folder / POINTERS, "", problem)
    products = None
    if "Reserve_Products" in settings.index:
        products = tuple(settings.loc["Reserve_Products", [DAY_AHEAD, REAL_TIME]])
    return Grid(tables, series, products, generator, capacity_mw)


def _table(path: Path, columns: Sequence[str]) -> pd.DataFrame:
    """As text with decimal points, which goes on to Prescient. Its index is the line's number."""
    text = decoded(read_bytes(path, MOST_TABLE_BYTES), path)
    top = text.split("\n", MOST_TITLE_ROWS)[:MOST_TITLE_ROWS]
    above = max(range(len(top)), key=lambda i: (sum(c in top[i] for c in columns), bool(top[i])))
    delimiter = max(",;\t", key=top[above].count)
    text = re.sub(rf"(?m){delimiter}+$", "", text)
    if delimiter != ",":
        text = re.sub(rf"(?m)((?:^|{delimiter}) *-?\d+),(?=\d)", r"\1.", text)
    if f" {delimiter}" in text or " \n" in text:
        text = re.sub(rf"(?m) +(?={delimiter}|$)", "", text)
    layout = {"sep": delimiter, "skiprows": above, "skipinitialspace": True, "index_col": False}
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(
                io.StringIO(text), dtype=str, na_filter=False, skip_blank_lines=False, **layout
            ).fillna("")
    except (ValueError, pd.errors.ParserWarning):
        problem = "it is empty, or a row has more cells than the header. Look for a stray comma."
        raise InputError.single(path, "", problem) from None
    if missing := [column for column in columns if column not in table]:
        problem = f"it lacks the columns {', '.join(missing)}. Add them, spelled just so."
        raise InputError.single(path, f"line {above + 1}", problem)
    table.index += above + 2
    return table[(table != "").any(axis=1)]


def _check_the_buses(folder: Path, tables: dict[str, pd.DataFrame]) -> None:
    buses = tables["bus.csv"]
    for name, column in (
        ("gen.csv", "Bus ID"),
        ("branch.csv", "From Bus"),
        ("branch.csv", "To Bus"),
    ):
        given = tables[name][column]
        for row, bus in given[~given.isin(buses["Bus ID"])].items():
            problem = f"bus.csv has no bus {quoted(bus)}. Correct either."
            raise InputError.single(folder / name, f"line {row}, {column}", problem)
    if (buses["Bus Type"] == "Ref").sum() != 1:
        raise InputError.single(folder / "bus.csv", "Bus Type", "one bus must be Ref. Mark one.")


def _capacity_mw(path: Path, generators: pd.DataFrame, name: str) -> float:
    farms = generators[generators["Unit Type"].isin(FARMS)].set_index("GEN UID")["PMax MW"]
    if name not in farms.index:
        problem = (
            f"{path} has no wind or solar farm {quoted(name)}. {suggestion(name, farms.index)}"
        )
        raise option_error("--generator", problem)
    if not (capacity_mw := float(pd.to_numeric(farms[[name]], errors="coerce").iloc[0])) > 0:
        raise InputError.single(path, f"{quoted(name)}, PMax MW", "it is no capacity. Give the MW.")
    return capacity_mw


def _series(
    folder: Path, pointers: pd.DataFrame, settings: pd.DataFrame, days: Sequence[date]
) -> dict[tuple[str, str, str], pd.DataFrame]:
    read = cache(
        lambda path, simulation: _hourly(path, _period_s(folder, settings, simulation), days)
    )
    found: dict[tuple[str, str, str], dict[str, pd.Series]] = defaultdict(dict)
    absent = set()
    for row, own in pointers.sort_values("Simulation", kind="stable").iterrows():
        simulation, name, kind = (
            own["Simulation"],
            own["Object"],
            (own["Category"], own["Parameter"]),
        )
        if (path := _whatever_the_case(folder, own["Data File"])) is not None:
            table = read(path, simulation)
            if name not in table and "" not in table:
                raise InputError.single(path, "line 1", f"it has no column {quoted(name)}. Add it.")
            found[simulation, *kind][name] = table[name if name in table else ""]
        elif simulation == REAL_TIME and name in found.get((DAY_AHEAD, *kind), ()):
            found[simulation, *kind][name] = found[DAY_AHEAD, *kind][name]
            absent.add(Path(own["Data File"]).name)
        else:
            problem = f"there is no file {quoted(own['Data File'])}. Add it, or correct the path."
            raise InputError.single(folder / POINTERS, f"line {row}", problem)
    if absent:
        warn(f"The day-ahead series stand in for these missing files: {', '.join(sorted(absent))}.")
    return {key: pd.DataFrame(columns).dropna() for key, columns in found.items()}


def _period_s(folder: Path, settings: pd.DataFrame, simulation: str) -> int:
    given = settings.get(simulation, {}).get("Period_Resolution", "")
    if not str(given).strip().isdigit() or not int(given) or 3600 % int(given):
        problem = (
            f"{simulation} needs a Period_Resolution in seconds that divides an hour. Give it."
        )
        raise InputError.single(folder / SETTINGS, "", problem)
    return int(given)


def _whatever_the_case(folder: Path, relative: str) -> Path | None:
    """RTS-GMLC's own paths work only where the case of letters does not count."""
    path = folder
    for part in Path(relative.strip().replace("\\", "/")).parts:
        alike = (p for p in path.glob("*") if p.name.casefold() == part.casefold())
        path = path / part if (path / part).exists() else next(alike, path / part)
    return path if path.is_file() else None


def _hourly(path: Path, period_s: int, days: Sequence[date]) -> pd.DataFrame:
    """Hourly means. A file with a row for each day has one series, which has no name."""
    text = _table(path, DATE)
    dates = pd.to_datetime(text[DATE].apply(pd.to_numeric, errors="coerce"), errors="coerce")
    first, last = days[0] - timedelta(WIND_DAYS), days[-1] + timedelta(1)
    is_needed = dates.between(pd.Timestamp(first), pd.Timestamp(last)) | dates.isna()
    table = text.loc[is_needed, ~text.columns.str.startswith("Unnamed")]
    table = table.apply(pd.to_numeric, errors="coerce").astype(float)
    for (row, column), _ in table.isna().stack().loc[lambda is_faulty: is_faulty].items():
        problem = f"{quoted(text.loc[row, column])} is not a number. Give one."
        raise InputError.single(path, f"line {row}, {column}", problem)
    table = table.drop(columns=DATE).assign(date=dates[is_needed]).dropna()
    if "Period" not in table:
        table = table.melt("date", var_name="Period", value_name="")
    offsets = pd.to_timedelta(
        (pd.to_numeric(table.pop("Period"), errors="coerce") - 1) * period_s, "s"
    )
    hours = table.groupby((table.pop("date") + offsets).dt.floor("h"))
    whole = hours.mean()[hours.size() == 3600 // period_s]
    whole = (
        whole[whole.groupby(whole.index.date).transform("size").to_numpy() == 24]
        if len(whole)
        else whole
    )
    if lacking := sorted(set(days) - set(whole.index.date)):
        span = (
            f"from {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}"
            if dates.notna().any()
            else "of no day"
        )
        problem = f"it lacks all or some of {lacking[0]}, and has rows {span}."
        raise InputError.single(path, "", f"{problem} Choose other days, or add it.")
    return whole
