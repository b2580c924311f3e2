"""The words for quantities and units, and what a heading or a title says in them.

`units` adds those for money, and `measured` applies both to a table's columns.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

FLOW, POWER, ENERGY, SHARE = "a flow", "power", "energy", "a share"
VOLUME, LEVEL, UNKNOWN = "a volume", "a level or a depth", "a unit that is not known"
RUNOFF, ENERGY_RATE = "a depth or a runoff", "energy over time"


def _each(names: str, size: float) -> dict[str, float]:
    return dict.fromkeys(names.split(), size)


CUBIC_FOOT_M3, US_GALLON_M3 = 0.3048**3, 3.785411784e-3
M3_IN = (
    _each("m3 cbm kbm cubicmetre cubicmeter cubicmetres cubicmeters", 1)
    | _each("l ltr liter litre liters litres dm3", 1e-3)
    | _each("mm3 hm3 mcm millm3 miom3 millionm3 millionerm3 miljonerm3 106m3", 1e6)
    | _each("1000m3 dam3 megalitre megalitres ml", 1e3)
    | _each("ft3 cuft cf cubicfeet", CUBIC_FOOT_M3)
    | _each("gal gallon gallons", US_GALLON_M3)
    | _each("af acft acreft acrefeet", 43_560 * CUBIC_FOOT_M3)
)
SECONDS_IN = (
    _each("s sec sek second sekund sekunde seconde", 1)
    | _each("min minute", 60)
    | _each("h hr hour t time timme", 3600)
    | _each("d day dag døgn dogn dygn tag jour j", 86_400)
    | _each("w wk week uke vecka woche", 7 * 86_400)
)
M3S_IN = (
    _each("m3s m3sec m3s1 cms cumec cumecs", 1)
    | {"gpm": US_GALLON_M3 / 60, "mgd": 1e6 * US_GALLON_M3 / 86_400}
    | _each("ls lps ls1", 1e-3)
    | _each("cfs cusec cusecs ft3s", CUBIC_FOOT_M3)
    | {
        "kcfs": 1e3 * CUBIC_FOOT_M3,
        "m3h": 1 / 3600,
        "m3d": 1 / 86_400,
        "mm3d": 1e6 / 86_400,
        "mm3h": 1e6 / 3600,
        "mm3day": 1e6 / 86_400,
    }
)
# By quantity, each unit's size in m3/s, MW, MWh or as a fraction.
SIZES = {
    FLOW: M3S_IN,
    POWER: {"w": 1e-6, "kw": 1e-3, "mw": 1, "gw": 1e3},
    ENERGY: {"wh": 1e-6, "kwh": 1e-3, "mwh": 1, "gwh": 1e3, "twh": 1e6},
    SHARE: _each("% percent pct prosent", 0.01) | _each("pu capacityfactor loadfactor fraction", 1),
    VOLUME: M3_IN,
    LEVEL: _each("m cm mm ft feet in moh möh masl mamsl müm münn metres meters", 1),
    RUNOFF: _each("mmd mmday mmh", 1),
    "a temperature": _each("c °c degc °f degf k", 1),
    "a speed": _each("m/s ms km/h kmh knots kt mph", 1),
    "sunshine": _each("w/m2 wm2", 1),
    "reactive or apparent power": _each("kvar mvar kvarh mvarh kva mva", 1),
}
# Whole words, so that a lake such as Magasinet keeps its name.
QUANTITY_WORDS = {
    LEVEL: r"(water)?level|stage|height|elevation|vann?stand|vattenstånd|wasserstand|pegelstand"
    r"|niveau|hauteur|vedenkorkeus|vandstand|vattennivå|waterstand|waterhoogte|vodostaj|nivel"
    r"|livello|stan wody|vodní stav|depth|vannivå",
    VOLUME: r"(magasin)?vol(ume?n?|ym)|storage|fyllingsgrad|magasinfylling|(speicher)?inhalt",
    "a temperature": r"\w*temperatur\w*|temp",
    "precipitation": r"precip(itation)?|prcp|rain(fall)?|nedbør|nederbörd"
    r"|niederschlag|snow ?depth|snødybde",
    "a speed": r"(wind)?speed|ws\d*|velocity|vind(hastighet|styrke)|windgeschwindigkeit|gusts?",
    RUNOFF: r"specific (runoff|discharge)|discharge spec|evaporation|fordampning",
    "a direction": r"direction|vindretning",
    "sunshine": r"irradiance|radiation|ghi",
    "a quality code": r"quality|qualifiers?|flag|kvalitet|korrigert|kontrollert",
}
FLOW_WORDS = re.compile(
    r"(?i)flow|discharge|vannføring|vattenföring|tilsig|tillrinning|(ab|durch|zu)fluss|débit"
    r"|m3|cumec|caudal|portata|virtaama"
)
INNER_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
BRACKETS = re.compile(INNER_BRACKETS.pattern + r"\s*$")
# As in flow_l_s and ProductionMWh.
JOINED_UNIT = re.compile(
    r"(?:_|(?<=[a-z])(?=[MG]W|kW))((?i:(?:m?m3|l|ft3|mm)_(?:[shd]|day)$|mmd$)|[kMG]Wh?$)"
)
SPELLED_OUT = re.compile(r"(?:,| in) ([^,]+ [^,]+)$")  # as in Flow, cubic feet per second
LAST_WORDS = re.compile(r"(?i)(?:,? in |[\s_,]+)((?:[^\s_]+[_ ]per[_ ])?[^\s_]+)$")
# In brackets, these are no unit: a name, a station's number, or a word on how it was measured.
REMARK = re.compile(
    r"|-|[\d. -]+|[A-ZÆØÅÄÖÜ][^\W\dA-Z_]{2,}([ -][^\W\d]+)*|(NO|SE|DK)\d|(?i:forecast|prognos[e]?"
    r"|observed|measured|mean|median|average|daily|hourly|total|local|net|dygn|døgn|wet|dry|p\d\d)"
)


@dataclass(frozen=True)
class Measure:
    quantity: str
    size: float = 1  # of the unit, in m3/s, MW, MWh or as a fraction


def measure_of(unit: str) -> Measure | None:
    """Return what a unit measures, or None if the text is empty or only a remark."""
    text = unicodedata.normalize("NFKC", unit[:100]).casefold().replace("\ufffd", "3")
    text = re.sub(r"[\s_](per|pr\.?)[\s_]", "/", text)
    text = re.sub(r"[\s.·*](s|h|d|day)\^?[-\u2212]1$", r"/\1", text)  # as in m3 s-1
    text = re.sub(r"[^\w/%°]|_", "", text)
    amount, slash, span = text.partition("/")
    if slash and amount in M3_IN and span in SECONDS_IN:
        # mm3 and ml are millions and thousands of m3 here: no river is measured in drops.
        return Measure(FLOW, M3_IN[amount] / SECONDS_IN[span])
    for quantity, sizes in SIZES.items():
        if text in sizes:
            return Measure(quantity, sizes[text])
    if slash and span in SECONDS_IN and amount in SIZES[ENERGY] and SECONDS_IN[span] == 3600:
        return Measure(POWER, SIZES[ENERGY][amount])
    if slash and (amount in SIZES[LEVEL] or amount in SIZES[ENERGY] or "km2" in span):
        return Measure(ENERGY_RATE if amount in SIZES[ENERGY] else RUNOFF)
    if named := quantity_named(unit):
        return named
    return None if REMARK.fullmatch(unit.strip()) else Measure(UNKNOWN)


def quantity_named(text: str) -> Measure | None:
    """Return the quantity that a text names in words, if that is neither flow nor power."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text[:5000]).casefold()
    named = (name for name, its in QUANTITY_WORDS.items() if re.search(rf"\b({its})\b", words))
    return next(map(Measure, named), None)


def split_heading(heading: str, unit_below: str = "") -> tuple[str, Measure | None]:
    """Return a heading without its unit, and the measure that it or a row of units states."""
    if (bracketed := BRACKETS.search(heading[-200:])) and (found := measure_of(bracketed[1])):
        return heading.removesuffix(bracketed[0]), found
    # A remark may follow the unit, as in Flow (cfs) (daily) or Wind [MW] Day Ahead.
    for inner in INNER_BRACKETS.finditer(heading[:200]):
        if (found := measure_of(inner[1])) and found.quantity != UNKNOWN:
            return heading.replace(inner[0], "", 1).strip(), found
    spelled = SPELLED_OUT.search(heading[-200:])
    if spelled and (found := measure_of(spelled[1])) and found.quantity == FLOW:
        return heading.removesuffix(spelled[0]), found
    if joined := JOINED_UNIT.search(heading[-200:]):
        return heading.removesuffix(joined[0]), measure_of(joined[1])
    if last := LAST_WORDS.search(heading[-200:]):
        found = measure_of(last[1])
        # Without brackets, a short word is more often part of a name, as in "Lake C".
        is_unit = bool(re.search(r"(?i)[/%³]|^([kmg]wh?|masl|moh|m?m3|[cm]m)$", last[1]))
        if found and found.quantity != UNKNOWN and (is_unit or found.quantity == FLOW):
            return heading.removesuffix(last[0]), found
        if found and re.search(rf"(?i)/({'|'.join(SECONDS_IN)}|month|year|yr)$", last[1]):
            return heading.removesuffix(last[0]), found  # a rate, of something unknown
    if (
        (whole := measure_of(heading))
        and whole.quantity in (FLOW, POWER, ENERGY)
        and len(heading) > 2 - heading.isupper()
    ):
        return heading, whole
    return heading, measure_of(unit_below.strip("()[] "))


def measure_in_title(title: str) -> Measure | None:
    """Return what the text above a table says that its one series is."""
    for word in re.split(r"[\s;,:=()\[\]\"]+", title[:10_000]):
        if len(word) > 2 and (found := measure_of(word)) and found.quantity == FLOW:
            return found
    label = r"(?i)(?:\b(?:units?(?: of measure)?|enhet|einheit) ?[:=]|unit_?symbol)"
    label += r"\s{0,99}(cubic \w+ per \w+|\S+)"
    if labelled := re.search(label, title[:10_000]):
        return measure_of(labelled[1])
    named = re.findall(r"(?:\b(?:in|i) |[(\[])([^\s()\[\],;]{1,20})", title[:10_000])
    measures = {found for word in named if (found := measure_of(word.rstrip(".")))}
    known = [found for found in measures if found.quantity not in (UNKNOWN, LEVEL, "a temperature")]
    if len(known) == 1:
        return known[0]
    return None if FLOW_WORDS.search(title) else quantity_named(title)
