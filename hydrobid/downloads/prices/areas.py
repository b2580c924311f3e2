"""The names under which the exchanges list one bidding area."""

from __future__ import annotations

import re
import unicodedata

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


# As SMARD, EPEX SPOT and Elering name them.
COUNTRIES = {
    "NO": "Norway,Norwegen",
    "SE": "Sweden,Schweden",
    "DK": "Denmark,Dänemark",
    "FI": "Finland,NPS Soome,NPS Finland",
    "EE": "Estonia,NPS Eesti,NPS Estonia",
    "LV": "Latvia,NPS Läti,NPS Latvia",
    "LT": "Lithuania,NPS Leedu,NPS Lithuania",
    "DE-LU": "Germany,Alemania,Germany/Luxembourg,Deutschland/Luxemburg",
    "AT": "Austria,Österreich",
    "BE": "Belgium,Belgien,Bélgica",
    "CH": "Switzerland,Schweiz",
    "CZ": "Czech Republic,Tschechien",
    "ES": "Spain,España",
    "FR": "France,Frankreich,Francia",
    "NL": "Netherlands,Niederlande,Países Bajos",
    "PL": "Poland,Polen",
    "PT": "Portugal",
}
BORDERS = (
    "NO1-NO2 NO1-NO3 NO1-NO5 NO1-SE3 NO2-NO5 NO2-DK1 NO2-NL NO2-DE NO3-NO4 NO3-NO5 NO3-SE2 NO4-SE1 "
    "NO4-SE2 SE1-SE2 SE1-FI SE2-SE3 SE3-SE4 SE3-DK1 SE3-FI SE4-DK2 SE4-DE SE4-PL SE4-LT DK1-DK2 "
    "DK1-DE DK1-NL DK2-DE FI-EE EE-LV LV-LT LT-PL DE-NL DE-BE DE-FR DE-CH DE-AT DE-CZ DE-PL BE-NL "
    "BE-FR FR-CH FR-ES ES-PT AT-CH AT-CZ CZ-PL"
)
CROWNS_OF = {"NO": "NOK", "SE": "SEK", "DK": "DKK"}


def area_key(name: str) -> str:
    """Return a key that is the same for all names of one area."""
    folded = _folded(name)
    if folded[-1:].isdigit() and _USUAL.get(folded[:-1]) in CROWNS_OF:  # such as Norway 2
        return _USUAL[folded[:-1]] + folded[-1]
    return _USUAL.get(folded, folded)


def area_name(name: str) -> str:
    return next((usual for usual in OTHER_NAMES if _folded(usual) == area_key(name)), name.strip())


def is_known(name: str) -> bool:
    return area_name(name) in OTHER_NAMES


def neighbours_of(name: str) -> list[str]:
    pairs = [list(map(area_name, border.split("-"))) for border in BORDERS.split()]
    return [pair[1 - pair.index(area_name(name))] for pair in pairs if area_name(name) in pair]


def country_of(name: str) -> str | None:
    if not is_known(name):
        return None
    return area_name(name)[:2] if OTHER_NAMES[area_name(name)][0].startswith("10Y") else "US"


def area_in(text: str) -> str | None:
    """Return the area that a title or a heading names between dashes or in brackets."""
    parts = re.split(r" - |[()\[\],]", text)
    return next((part.strip() for part in parts[1:] if len(part) > 1 and is_known(part)), None)


def _folded(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).upper().strip()
    return re.sub(r"[\W_]", "", plain.removeprefix("BZN|"))


_USUAL = {_folded(other): _folded(name) for name, others in OTHER_NAMES.items() for other in others}
_USUAL |= {
    _folded(country): _folded(area)
    for area, names in COUNTRIES.items()
    for country in names.split(",")
}
