"""Cuts in the ASCII format. They name modules of a long-term model, and not reservoirs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx

from hydrobid.shop.reading.ascii_blocks import AsciiBlock
from hydrobid.shop.reading.items import Curve, Data, Item
from hydrobid.shop.reading.notes import LEFT_OUT, NOT_NEEDED

VALUE_UNIT = 1000  # a cut's value is given in thousands
SLOPE_UNIT_PER_MM3 = 10_000  # its slopes in hundredths per m3
PRICE_UNIT_PER_MWH = 10  # and its price level in hundredths per kWh
END = -1
MODULE_LINE, NAME_LINE = "2", "3"  # in NAMELIST_ICC, where all other lines are comments

Cut = tuple[float, list[float], list[float]]  # its value, and by module its slope and its percent


def modules_by_name(block: AsciiBlock) -> dict[str, float]:
    modules = {}
    for line, words in block.rows:
        if len(words) == 2:
            modules[words[0]] = block.number(words[1], line)
        elif words != [str(END)]:
            raise block.error("give a reservoir's name and its module's number.", line)
    return modules


def modules_by_icc_name(block: AsciiBlock) -> dict[str, float]:
    modules, module = {}, None
    for line, words in block.rows:
        code, _, value = (part.strip(" ,'") for part in " ".join(words).partition(","))
        if code == MODULE_LINE:
            module = block.number(value, line)
        elif code == NAME_LINE:
            if module is None:
                raise block.error(
                    f"it has no module. Add a line {MODULE_LINE}, NUMBER above.", line
                )
            modules[value] = module
    return modules


def modules_by_order(block: AsciiBlock) -> dict[str, float]:
    """By their place in a cut, counted from 1."""
    rows = (block.numbers(row, 2) for row in block.rows if row[1] != [str(END)])
    return {f"{order:g}": module for order, module, *_ in rows if order}


def cut_groups(block: AsciiBlock) -> Iterator[Data]:
    """Yield each set of cuts in a SHOP_WATER_VALUES block."""
    numbers, at = [number for row in block.rows for number in block.numbers(row)], 0
    while numbers[at : at + 2] not in ([], [END]):
        counts, at = numbers[at : at + 2], at + 2
        if len(counts) < 2 or not all(count >= 1 and count.is_integer() for count in counts):
            raise block.error("a set opens with its numbers of cuts and of modules. Correct them.")
        cut_count, size = map(int, counts)
        width = 2 + 2 * size
        needed = cut_count * width + 2 * size  # with the energy factors, which the plants replace
        if len(numbers) - at < needed:
            raise block.error(
                f"a set of {cut_count} by {size} needs {needed} values, and has "
                f"{len(numbers) - at}. Add the rest, or correct its counts."
            )
        rows = (numbers[at + k * width : at + (k + 1) * width] for k in range(cut_count))
        cuts = [(row[1], row[2 : 2 + size], row[2 + size :]) for row in rows]
        at += needed
        yield _group({0: cuts}) | {"modules": numbers[at - size : at]}


def price_cut_group(block: AsciiBlock) -> Data:
    """Read a SHOP_EXT_WATER_VALUES block, whose modules a CUTORDER names."""
    by_price: dict[float, list[Cut]] = defaultdict(list)
    sizes, for_inflow = set(), []
    for row in (row for row in block.rows if row[1] != [str(END)]):
        price, value, size, *rest = block.numbers(row, 5)
        sizes.add(size)
        if len(sizes) > 1 or not (size.is_integer() and 1 <= size <= len(rest) / 2):
            raise block.error("give a slope and a volume for each of the same modules.", row[0])
        pairs = rest[: 2 * int(size)]
        by_price[PRICE_UNIT_PER_MWH * price].append((value, pairs[::2], pairs[1::2]))
        for_inflow += rest[len(pairs) + 1 :]
    if not by_price:
        raise block.error("it has no cuts. Add them, or remove it.")
    return _group(by_price) | {"inflow_coefficients": for_inflow or None}


def _group(by_price: Mapping[float, list[Cut]]) -> Data:
    """Its `slopes` are by module and then by price level, with their volumes in percent."""
    size = len(next(iter(by_price.values()))[0][1])
    return {
        "rhs": [
            {"ref": price, "x": list(range(len(cuts))), "y": [VALUE_UNIT * c[0] for c in cuts]}
            for price, cuts in by_price.items()
        ],
        "slopes": [
            {
                "ref": price,
                "x": [percents[i] for _, _, percents in cuts],
                "y": [SLOPE_UNIT_PER_MM3 * slopes[i] for _, slopes, _ in cuts],
            }
            for i in range(size)
            for price, cuts in by_price.items()
        ],
    }


def share_out_cuts(items: Mapping[Any, Item], links: nx.DiGraph[Item]) -> None:
    """Give each reservoir its module's slopes, which may have come in another file."""
    namelist = items.get(("namelist", "namelist"))
    for group in (item for item in items.values() if item.kind == "cut_group" and "slopes" in item):
        if namelist is None:
            raise group.error("", "its modules have no reservoirs. Add a NAMELIST.")
        namelist.is_used = True
        names = defaultdict(list)
        for name in namelist.attributes:
            names[namelist.number(name)].append(name)
        for module, curves in _by_module(group, items.get(("cutorder", "cutorder"))):
            reservoirs = [items["reservoir", n] for n in names[module] if ("reservoir", n) in items]
            if not reservoirs:
                group.note(LEFT_OUT, f"module {module:g}", "NAMELIST gives it no known reservoir.")
            for reservoir in reservoirs:
                _give_slopes(reservoir, curves, group)
                links.add_edge(reservoir, group, type=None, order=None)


def _by_module(group: Item, order: Item | None) -> Iterator[tuple[float, list[Curve]]]:
    curves, levels = group.curves("slopes"), max(len(group.curves("rhs")), 1)
    modules = group.numbers("modules")
    for i in range(len(curves) // levels):
        module = modules[i] if i < len(modules) else order and order.number(str(i + 1))
        if not isinstance(module, float):
            raise group.error("", f"its module in place {i + 1} is unknown. Add it to a CUTORDER.")
        yield module, curves[i * levels : (i + 1) * levels]
    if order and not modules:
        order.is_used = True


def _give_slopes(reservoir: Item, curves: list[Curve], group: Item) -> None:
    if "water_value_input" in reservoir:
        reservoir.note(NOT_NEEDED, "endpoint_desc", "the cuts replace it.")
    mm3_per_percent = (reservoir.number("max_vol") or 0) / 100
    slopes = [{"ref": ref, "x": [mm3_per_percent * p for p in x], "y": y} for ref, x, y in curves]
    reservoir.attributes["water_value_input"] = (slopes, group.source)
