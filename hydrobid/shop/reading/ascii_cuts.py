"""Cuts in the ASCII format. They name modules of a long-term model, and not reservoirs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx

from hydrobid.shop.reading.ascii_blocks import AsciiBlock
from hydrobid.shop.reading.items import Data, Item
from hydrobid.shop.reading.notes import LEFT_OUT, NOT_NEEDED

VALUE_UNIT = 1000  # a cut's value is given in thousands
SLOPE_UNIT_PER_MM3 = 10_000  # and its slopes in hundredths per m3
END = -1


def modules_by_name(block: AsciiBlock) -> dict[str, float]:
    modules = {}
    for line, words in block.rows:
        if len(words) == 2:
            modules[words[0]] = block.number(words[1], line)
        elif words != [str(END)]:
            raise block.error("give a reservoir's name and its module's number.", line)
    return modules


def cut_groups(block: AsciiBlock) -> Iterator[Data]:
    """Yield each set of cuts. Its `modules` have their volumes in percent."""
    numbers = [number for row in block.rows for number in block.numbers(row)]
    while numbers and numbers != [END]:
        counts, numbers = numbers[:2], numbers[2:]
        if len(counts) < 2 or not all(count >= 1 and count.is_integer() for count in counts):
            raise block.error("a set opens with its numbers of cuts and of modules. Correct them.")
        cut_count, size = map(int, counts)
        width = 2 + 2 * size
        end = cut_count * width + 2 * size  # with the energy factors, which the plants replace
        if len(numbers) < end:
            raise block.error(
                f"a set of {cut_count} by {size} needs {end} values, and has {len(numbers)}. "
                "Add the rest, or correct its counts."
            )
        cuts = [numbers[k * width : (k + 1) * width] for k in range(cut_count)]
        yield {
            "rhs": {"x": list(range(cut_count)), "y": [VALUE_UNIT * cut[1] for cut in cuts]},
            "modules": [
                {
                    "ref": module,
                    "x": [cut[2 + size + i] for cut in cuts],
                    "y": [SLOPE_UNIT_PER_MM3 * cut[2 + i] for cut in cuts],
                }
                for i, module in enumerate(numbers[end - size : end])
            ],
        }
        numbers = numbers[end:]


def share_out_cuts(items: Mapping[Any, Item], links: nx.DiGraph[Item]) -> None:
    """Give each reservoir its module's slopes, which may have come in another file."""
    namelist = items.get(("namelist", "namelist"))
    for group in (item for item in items.values() if item.kind == "cut_group"):
        for module, percents, slopes in group.curves("modules"):
            if namelist is None:
                raise group.error("", "its modules have no reservoirs. Add a NAMELIST.")
            namelist.is_used = True
            names = [name for name in namelist.attributes if namelist.number(name) == module]
            reservoirs = [items["reservoir", n] for n in names if ("reservoir", n) in items]
            if not reservoirs:
                group.note(LEFT_OUT, f"module {module:g}", "NAMELIST gives it no known reservoir.")
            for reservoir in reservoirs:
                if "water_value_input" in reservoir:
                    reservoir.note(NOT_NEEDED, "endpoint_desc", "the cuts replace it.")
                full_mm3 = reservoir.number("max_vol") or 0
                curve = {"x": [full_mm3 * percent / 100 for percent in percents], "y": slopes}
                reservoir.attributes["water_value_input"] = (curve, group.source)
                links.add_edge(reservoir, group, type=None, order=None)
