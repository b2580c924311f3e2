"""A system folder in the RTS-GMLC format. Its faults are found here, before a long run starts."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from hydrobid.downloads.rts_gmlc.series import POINTERS, SETTINGS, hourly_series
from hydrobid.downloads.rts_gmlc.tables import read_text_table
from hydrobid.errors import InputError, option_error, quoted, suggestion
from hydrobid.files.text import FilePath
from hydrobid.studies.retrofit.grid import DAY_AHEAD, REAL_TIME, Grid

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


def read_grid(system: FilePath, generator: str, days: Sequence[date]) -> Grid:
    folder = next(
        (f for f in (Path(system), Path(system, "SourceData")) if (f / "gen.csv").is_file()), None
    )
    if folder is None:
        problem = "it has no gen.csv, nor SourceData/gen.csv. Give a folder in the RTS-GMLC format."
        raise InputError.single(system, "", problem)
    tables = {
        name: read_text_table(folder / name, columns.split(","))
        for name, columns in REQUIRED.items()
    }
    tables |= {
        name: read_text_table(folder / name, []) for name in OPTIONAL if (folder / name).is_file()
    }
    if (status := tables.get("initial_status.csv")) is not None:  # its headings are generators
        generators = {name.casefold(): name for name in tables["gen.csv"]["GEN UID"]}
        status.columns = [generators.get(name.casefold(), name) for name in status]
    _check_the_buses(folder, tables)
    pointers = tables.pop(POINTERS)
    settings = tables.pop(SETTINGS).set_index("Simulation_Parameters")
    capacity_mw = _capacity_mw(folder / "gen.csv", tables["gen.csv"], generator)
    series = hourly_series(folder, pointers[pointers["Parameter"].isin(PARAMETERS)], settings, days)
    for simulation in (DAY_AHEAD, REAL_TIME):
        if generator not in series.get((simulation, "Generator", "PMax MW"), ()):
            problem = f"{quoted(generator)} has no {simulation} series for PMax MW. Add one."
            raise InputError.single(folder / POINTERS, "", problem)
    products = None
    if "Reserve_Products" in settings.index:
        products = tuple(settings.loc["Reserve_Products", [DAY_AHEAD, REAL_TIME]])
    return Grid(tables, series, products, generator, capacity_mw)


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
        raise option_error("generator", problem)
    if not (capacity_mw := float(pd.to_numeric(farms[[name]], errors="coerce").iloc[0])) > 0:
        raise InputError.single(path, f"{quoted(name)}, PMax MW", "it is no capacity. Give the MW.")
    return capacity_mw
