"""The names under which the exchanges list one bidding area."""

from __future__ import annotations

import re

# ENTSO-E's code, Nord Pool's old names by city, and NYISO's zone letters.
OTHER_NAMES = {
    "NO1": ("10YNO-1--------2", "Oslo"),
    "NO2": ("10YNO-2--------T", "Kr.sand"),
    "NO3": ("10YNO-3--------J", "Molde", "Tr.heim"),
    "NO4": ("10YNO-4--------9", "Tromsø"),
    "NO5": ("10Y1001A1001A48H", "Bergen"),
    "SE1": ("10Y1001A1001A44P",),
    "SE2": ("10Y1001A1001A45N",),
    "SE3": ("10Y1001A1001A46L",),
    "SE4": ("10Y1001A1001A47J",),
    "DK1": ("10YDK-1--------W",),
    "DK2": ("10YDK-2--------M",),
    "FI": ("10YFI-1--------U",),
    "EE": ("10Y1001A1001A39I",),
    "LV": ("10YLV-1001A00074",),
    "LT": ("10YLT-1001A0008Q",),
    "DE-LU": ("10Y1001A1001A82H", "DE", "GER"),
    "AT": ("10YAT-APG------L",),
    "BE": ("10YBE----------2",),
    "CH": ("10YCH-SWISSGRIDZ",),
    "CZ": ("10YCZ-CEPS-----N",),
    "ES": ("10YES-REE------0",),
    "FR": ("10YFR-RTE------C",),
    "NL": ("10YNL----------L",),
    "PL": ("10YPL-AREA-----S",),
    "PT": ("10YPT-REN------W",),
    "WEST": ("A", "Zone A"),
    "GENESE": ("B", "Zone B"),
    "CENTRL": ("C", "Zone C"),
    "NORTH": ("D", "Zone D"),
    "MHK VL": ("E", "Zone E"),
    "CAPITL": ("F", "Zone F"),
    "HUD VL": ("G", "Zone G"),
    "MILLWD": ("H", "Zone H"),
    "DUNWOD": ("I", "Zone I"),
    "N.Y.C.": ("J", "Zone J"),
    "LONGIL": ("K", "Zone K"),
}


def area_key(name: str) -> str:
    """The same for all names of one area."""
    folded = _folded(name)
    return _USUAL.get(folded, folded)


def area_name(name: str) -> str:
    return next((usual for usual in OTHER_NAMES if _folded(usual) == area_key(name)), name.strip())


def is_known(name: str) -> bool:
    return area_name(name) in OTHER_NAMES


def _folded(name: str) -> str:
    return re.sub(r"[\W_]", "", name.upper().strip().removeprefix("BZN|"))


_USUAL = {_folded(other): _folded(name) for name, others in OTHER_NAMES.items() for other in others}
