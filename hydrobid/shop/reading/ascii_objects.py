"""A model in SHOP's ASCII format, as the data that its YAML would hold."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from hydrobid.errors import quoted
from hydrobid.files.text import FilePath
from hydrobid.files.yaml_document import Document
from hydrobid.schema import KeyPath
from hydrobid.shop.reading.ascii_blocks import AsciiBlock, Row, ascii_blocks
from hydrobid.shop.reading.ascii_cuts import (
    cut_groups,
    modules_by_icc_name,
    modules_by_name,
    modules_by_order,
    price_cut_group,
)
from hydrobid.shop.reading.ascii_groups import sum_group
from hydrobid.shop.reading.ascii_units import check_units, is_spelling_of

# What the values of an `attributes` block are, line by line. A dash is of no use here, and a
# star marks a list that takes the whole line.
POSITIONS = {
    "reservoir": ["- - - max_vol lrl hrl"],
    "plant": [
        "- - - - prod_area num_gen num_pump",
        "- - time_delay prod_factor outlet_line",
        "*main_loss",
        "*penstock_loss",
    ],
    "generator": ["- - penstock p_nom p_min p_max startcost_const"],
    "pump": ["- - penstock p_nom startcost_const p_min p_max"],
    "pelton": ["- - penstock startcost_const -"],
    "needle_combination": ["- - p_nom p_min p_max"],
    "gate": ["- - - time_delay num_parallel_gates add_slack max_discharge"],
    "junction": ["- - - altitude junc_slack", "loss_factor_1 loss_factor_2"],
    "junction_gate": ["- - - altitude add_slack", "loss_factor_1 loss_factor_2"],
    "creek_intake": ["- main_tunnel_loss tunnel_loss net_head max_inflow_mode"],
    "tunnel": ["loss_factor start_height end_height diameter length"],
}
# Of a block's first line, where its last values may be left out.
LEAST_VALUES = {"plant": 5, "pump": 5, "gate": 4, "tunnel": 3, "junction": 2, "junction_gate": 2}
KINDS = {"multi_market": "market", "needle_comb": "needle_combination"}
# Blocks whose headings name no attribute. Each becomes an object that is named as left out.
UNREAD = ("PLANT_OUTLET", "CONTRACT")
MODULE_LISTS = {
    "NAMELIST": ("namelist", modules_by_name),
    "NAMELIST_ICC": ("namelist", modules_by_icc_name),
    "CUTORDER": ("cutorder", modules_by_order),
}
ONE_CURVE = ("vol_head", "flow_descr", "gen_eff_curve", "gate_opening_curve", "energy_value_input")
RESERVE = r"(fcr_[nd]|frr|rr)_(up|down)"
RENAMED = {
    "maintenance": "maintenance_flag",
    "committed": "committed_in",
    "price_sale": "sale_price",
    "price_buy": "buy_price",
    "start_cost": "startcost",
    "stop_cost": "stopcost",
    "gate_positions": "gate_opening_curve",
    "slackflag": "add_slack",
}
MACHINES = {"generator": "G", "pump": "P"}
GATES = {"bypass": "connection_bypass", "spill": "connection_spill"}


def ascii_document(text: str, source: FilePath) -> Document:
    builder = _Builder()
    for block in ascii_blocks(text, source):
        builder.add(block)
    return Document(source, builder.data, builder.lines, [])


class _Builder:
    def __init__(self) -> None:
        self.data: dict[str, Any] = {"time": {}, "model": {}, "connections": []}
        self.lines: dict[KeyPath, int] = {}
        self._connected: set[frozenset[tuple[str, str | None]]] = set()

    def add(self, block: AsciiBlock) -> None:
        special = {
            "SIZE": lambda block: [block.numbers(row) for row in block.rows],
            "OPTIMIZATION": self._time,
            "CONNECT": self._connection,
            "STARTRES": self._start_levels,
            "INITIAL_STATE": self._initial_states,
            "MARKET": self._price_curves,
            "NETWORK": self._load,
            **dict.fromkeys(MODULE_LISTS, self._module_list),
            "SHOP_EXT_WATER_VALUES": self._price_cuts,
            "MULTI_OBJECT_DATA": self._sum,
            "LOSE_SPILL": self._lost_spill,
            "SHOP_WATER_VALUES": self._cuts,
            **dict.fromkeys(UNREAD, self._unread),
        }
        special.get(block.heading[0], self._attribute)(block)

    def _object(self, kind: str, name: str, line: int) -> dict[str, Any]:
        self.lines.setdefault(("model", kind, name), line)
        return self.data["model"].setdefault(kind, {}).setdefault(name, {})

    def _set(self, kind: str, name: str, key: str, value: Any, line: int) -> None:
        self._object(kind, name, line)[key] = value
        self.lines["model", kind, name, key] = line

    def _connect(self, line: int, **keys: str | None) -> None:
        if (identity := frozenset(keys.items())) not in self._connected:
            self._connected.add(identity)
            self.lines["connections", len(self.data["connections"])] = line
            self.data["connections"].append(keys)

    def _machine(self, kind: str, plant: str, number: str, line: int) -> str:
        name = f"{plant}_{MACHINES[kind]}{number}"
        self._object(kind, name, line)
        self._connect(line, **{"from": name, "from_type": kind, "to": plant, "to_type": "plant"})
        return name

    def _attribute(self, block: AsciiBlock) -> None:
        kind = KINDS.get(block.heading[0].lower(), block.heading[0].lower())
        key = block.word(1, "attribute").lower()
        name = self._name(kind, block)
        if key in ("attributes", "attribute") and kind in POSITIONS:
            self._by_position(kind, name, block)
        elif key in ("declaration", "definition"):
            block.refuse_rows()
            self._object(kind, name, block.line)
        else:
            key, value = _in_yaml(kind, key, block.y_unit), block.value()
            check_units(block, key)
            earlier = None if key in ONE_CURVE else self._object(kind, name, block.line).get(key)
            if isinstance(earlier, list) and block.has_shape and isinstance(value, list):
                replaced = [curve["ref"] for curve in value]
                kept = [c for c in earlier if isinstance(c, dict) and c["ref"] not in replaced]
                value = kept + value
            self._set(kind, name, key, value, block.line)

    def _name(self, kind: str, block: AsciiBlock) -> str:
        """Return the name of a block's object, and add what that name implies."""
        name, line = " ".join(block.heading[2:]) or kind, block.line
        if kind in (*MACHINES, "needle_combination"):
            plant, number = block.word(2, "plant"), block.word(3, "unit's number")
            name = self._machine(kind if kind in MACHINES else "generator", plant, number, line)
        if kind == "needle_combination":
            unit, name = name, f"{name}_N{block.word(4, 'number of the combination')}"
            self._connect(
                line, **{"from": name, "from_type": kind, "to": unit, "to_type": "generator"}
            )
        elif kind == "market" and name.replace(" ", "").isdigit():
            name = name.removesuffix(" 0")
            self._set(kind, name, "prod_area", name.split()[0], line)
        elif kind == "reserve_group" and name.isdigit():
            self._set(kind, name, "group_id", name, line)
        return name

    def _by_position(self, kind: str, name: str, block: AsciiBlock) -> None:
        rows = block.rows
        is_pelton = kind == "generator" and rows and "pelton" in map(str.lower, rows[0][1])
        layout = POSITIONS["pelton" if is_pelton else kind]
        if kind.startswith("junction") and len(rows) > 2:  # each loss on its own line
            rows = [rows[0], (rows[1][0], [word for _, words in rows[1:] for word in words])]
        if len(rows) != len(layout):
            raise block.error(
                f"it needs {len(layout)} lines of values, and has {len(block.rows)}. Correct it."
            )
        for keys, row in zip(map(str.split, layout), rows, strict=True):
            line, words = row
            if keys[0].startswith("*"):
                self._set(kind, name, keys[0][1:], block.numbers(row), line)
                continue
            block.require(row, LEAST_VALUES.get(kind, len(keys)) if row is rows[0] else len(keys))
            for key, word in zip(keys, words, strict=False):
                if key != "-":
                    self._set(kind, name, key, block.number(word, line), line)
            if further := words[len(keys) :]:
                self._set(kind, name, "further_attributes", further, line)

    def _load(self, block: AsciiBlock) -> None:
        area = next(filter(str.isdigit, block.heading), "1")
        key = next((word.lower() for word in block.heading[1:] if not word.isdigit()), "load")
        check_units(block, key)
        self._set("market", area, key, block.value(), block.line)

    def _module_list(self, block: AsciiBlock) -> None:
        kind, read = MODULE_LISTS[block.heading[0]]
        for key, module in read(block).items():
            self._set(kind, kind, key, module, block.line)

    def _price_cuts(self, block: AsciiBlock) -> None:
        for key, value in price_cut_group(block).items():
            self._set("cut_group", "by price", key, value, block.line)

    def _sum(self, block: AsciiBlock) -> None:
        if (group := sum_group(block)) is None:
            self._unread(block)
            return
        kind, attributes, members = group
        name = " ".join(block.heading[3:]) or f"line {block.line}"
        for key, value in attributes.items():
            self._set(kind, name, key, value, block.line)
        for line, (its_kind, member, *_) in members:
            ends = {"from": member, "from_type": its_kind.lower(), "to": name, "to_type": kind}
            self._connect(line, **ends)

    def _lost_spill(self, block: AsciiBlock) -> None:
        for line, names in block.rows:
            for name in names:
                self._set("reservoir", name, "lose_spill", 1, line)

    def _cuts(self, block: AsciiBlock) -> None:
        for attributes in cut_groups(block):
            # By its first module, so that a later file replaces this set and no other.
            name = f"module {attributes['modules'][0]:g}"
            for key, value in attributes.items():
                self._set("cut_group", name, key, value, block.line)

    def _unread(self, block: AsciiBlock) -> None:
        kind, name = block.heading[0].lower(), " ".join(block.heading[1:])
        self._set(kind, name or kind, "lines", len(block.rows), block.line)

    def _time(self, block: AsciiBlock) -> None:
        time = self.data["time"]
        if block.has_shape:
            unit = (
                block.y_unit
                if block.y_unit in ("HOUR", "MINUTE", "SECOND")
                else block.rows[0][1][3]
            )
            entries = {"timeresolution": block.value(), "timeunit": unit}
        elif block.word(1, "attribute").lower() == "time":
            times = [block.time(word, line).isoformat() for line, row in block.rows for word in row]
            if len(times) != 2:
                raise block.error("it needs a start and an end. Give both on the next line.")
            entries = dict(zip(("starttime", "endtime"), times, strict=True))
        else:
            block.numbers((block.line, block.heading[1:]))  # the solver's iterations
            block.refuse_rows()
            return
        time |= entries
        self.lines |= {("time", key): block.line for key in entries}

    def _connection(self, block: AsciiBlock) -> None:
        kinds = block.word(1, "pair of types").lower().split("/")
        if len(kinds) != 2:
            raise block.error("it needs two types. Write them as RESERVOIR/PLANT.")
        if len(block.heading) > 4:
            raise block.error("it names more than two objects. Give each connection its own line.")
        block.refuse_rows()
        keys = {"connection_type": GATES.get(kinds[1])}
        for end, kind, position in zip(("from", "to"), kinds, (2, 3), strict=True):
            keys |= {
                end: block.word(position, "name"),
                f"{end}_type": "gate" if kind in GATES else kind,
            }
            if keys[f"{end}_type"] == "gate":
                self._object("gate", block.heading[position], block.line)
        self._connect(block.line, **keys)

    def _start_levels(self, block: AsciiBlock) -> None:
        unit = block.heading[-1].upper()
        if not is_spelling_of("METER", unit) and not is_spelling_of("MM3", unit):
            raise block.error(f"{quoted(unit)} is no unit for it. End the line in METER or MM3.")
        key = "start_head" if is_spelling_of("METER", unit) else "start_vol"
        for line, words in block.rows:
            if len(words) != 2:
                raise block.error("give a reservoir's name and one value.", line)
            self._set("reservoir", words[0], key, block.number(words[1], line), line)

    def _initial_states(self, block: AsciiBlock) -> None:
        for line, words in block.rows:
            if len(words) != 4:
                raise block.error("give a plant, GENERATOR or PUMP, its number, and 0 or 1.", line)
            kind = "pump" if words[1].upper().startswith("P") else "generator"
            self._set(
                kind, self._machine(kind, words[0], words[2], line), "initial_state", words[3], line
            )

    def _price_curves(self, block: AsciiBlock) -> None:
        """Read a MARKET block, which has a curve of price against volume from each time on.

        Sales are negative there. With an attribute's name in its heading, it is like any other.
        """
        if len(block.heading) > 2 and not block.heading[1].isdigit():
            self._attribute(block)
            return
        rows_from: dict[str, list[Row]] = {}
        has_count = bool(block.rows) and len(block.rows[0][1][0]) < len("yyyymmdd")
        for line, words in block.rows[has_count:]:
            if len(words) == 1 or not rows_from:
                rows_from[block.time(words[0], line).isoformat()] = rows = []
            else:
                rows.append((line, words))
        series: dict[str, dict[str, float]] = {}
        for time, rows in rows_from.items():
            for curve in (curve for curve in block.curves(rows) if curve["x"]):
                x, y = np.array(curve["x"]), curve["y"]
                figures = {"sale_price": y[max(int((x < 0).sum()) - 1, 0)], "buy_price": y[-1]}
                figures |= {"max_sale": max(-x[0], 0), "max_buy": max(x[-1], 0)}
                if (x < 0).sum() > 1 or (x > 0).sum() > 1:
                    figures["price_steps"] = len(x)
                for key, value in figures.items():
                    series.setdefault(key, {})[time] = float(value)
        area = " ".join(block.heading[1:2]) or "1"
        for key, values in (series | {"prod_area": area if area.isdigit() else None}).items():
            self._set("market", area, key, values, block.line)


def _in_yaml(kind: str, key: str, unit: str) -> str:
    if kind == "reservoir" and key == "endpoint_desc":
        return "water_value_input" if "MM3" in unit.replace("³", "3") else "energy_value_input"
    if kind == "reserve_group" and re.fullmatch(RESERVE, key):
        return f"{key}_obligation"
    if kind == "reservoir" and key in ("min_constr", "max_constr"):
        return f"{key[:3]}_{'head' if is_spelling_of('METER', unit) else 'vol'}_constr"
    if kind == "gate" and key == "schedule":
        return "schedule_percent" if "%" in unit or "PERC" in unit else "schedule_m3s"
    if kind in ("plant", "generator") and key == "schedule":
        return "production_schedule" if is_spelling_of("MW", unit) else "discharge_schedule"
    return RENAMED.get(key, key)
