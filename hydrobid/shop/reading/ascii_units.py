"""The units in the ASCII format. SHOP converts none, so one that is not its own is a slip."""

from __future__ import annotations

import re
from fnmatch import fnmatchcase

from hydrobid.errors import quoted
from hydrobid.shop.reading.ascii_blocks import AsciiBlock

# By the name that SHOP gives a unit: the spellings that mean it, in capitals and without / and _.
MONEY = r"(NOK|KR|KRONER|EUR|EURO|SEK|DKK|CHF|GBP|USD|[€$£])"
SPELLINGS = {
    "M3/S": r"M[3³]S(EC|EK)?",
    "MM3": r"MM[3³]",
    "METER": r"M|METERS?|METRES?|MOH|MASL",
    "MW": r"MWH?",
    "%": r"%|PERCENT|PROSENT",
    "NOK/MWH": rf"{MONEY}|([A-Z]{{3}}|{MONEY})?MWH?",
    "NOK/MM3": rf"{MONEY}|([A-Z]{{3}}|{MONEY})?MM[3³]",
}
UNSTATED = ("", "NOUNIT", "NONE")
# The units of x and of y, by attribute. The first pattern that matches counts.
UNITS = {
    "*_flag": ("", ""),
    "vol_head": ("MM3", "METER"),
    "flow_descr": ("METER", "M3/S"),
    "turb_eff_curves": ("M3/S", "%"),
    "gen_eff_curve": ("MW", "%"),
    "water_value_input": ("", "NOK/MM3"),
    "energy_value_input": ("", "NOK/MWH"),
    **dict.fromkeys(("intake_loss", "tailrace_loss"), ("M3/S", "METER")),
    **dict.fromkeys(("inflow", "m??_flow", "m??_q_constr", "schedule_m3s"), ("", "M3/S")),
    **dict.fromkeys(("discharge_schedule", "max_inflow_dynamic"), ("", "M3/S")),
    **dict.fromkeys(("m??_vol_constr", "tactical_limit_m??"), ("", "MM3")),
    **dict.fromkeys(("m??_head_constr", "min_pressure"), ("", "METER")),
    **dict.fromkeys(("m??_p_constr", "production_schedule", "*_obligation"), ("", "MW")),
    **dict.fromkeys(("load", "max_sale", "max_buy"), ("", "MW")),
    **dict.fromkeys(("sale_price", "buy_price", "feeding_fee"), ("", "NOK/MWH")),
}


def is_spelling_of(unit: str, given: str) -> bool:
    return bool(re.fullmatch(SPELLINGS[unit], _folded(given)))


def check_units(block: AsciiBlock, key: str) -> None:
    """`key` is the attribute's name in YAML."""
    units = next((units for name, units in UNITS.items() if fnmatchcase(key, name)), ("", ""))
    for unit, given in zip(units, (block.x_unit, block.y_unit), strict=True):
        if unit and _folded(given) not in UNSTATED and not is_spelling_of(unit, given):
            problem = f"its unit is {quoted(given)}, and SHOP takes {key} in {unit}."
            raise block.error(
                f"{problem} Convert its values, or correct the unit.", block.rows[0][0]
            )


def _folded(unit: str) -> str:
    return re.sub(r"[/_^]", "", unit.upper())
